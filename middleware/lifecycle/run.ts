import type { Server } from 'node:net'
import type { Part } from '../part'
import { runDetached } from '../pipeline/current'
import type { Awaitable } from '../support/awaitable'
import type { Logger } from '../support/logger'
import { type BootEventType, type BootListener, bootEventMethods, callsFor } from './boot-events'
import { drain } from './drain'
import type { ManagedServer } from './managed-server'
import type { OpenRequests } from './open-requests'
import type { Shutdown, Startup } from './options'
import type { ListenAddress } from './server-settings'
import { endsWithin, Latch, sleep } from './waiting'

export type Status = 'DOWN' | 'STARTING' | 'UP' | 'STOPPING' | 'FAILED'

/** What all runs of one chassis share. */
export interface RunPlan {
  readonly parts: readonly Part[]
  readonly listeners: readonly BootListener[]
  readonly startup: Startup
  readonly shutdown: Shutdown
  readonly address: ListenAddress | undefined
  readonly requests: OpenRequests
  readonly logger: Logger
  /** The run is up, or never will be. */
  onDecided(): void
  onUp(server: Server | undefined): void
}

const eventTypes = Object.keys(bootEventMethods) as BootEventType[]
const warmUpEvents = eventTypes.slice(0, eventTypes.indexOf('AFTER_REGISTRY'))

/** One start and its stop. A restart is a new Run. */
export class Run {
  status: Status = 'DOWN'
  /** True from UP until the shutdown delay is over. */
  isServing = false
  isDraining = false
  error: unknown
  readonly servers = new Set<ManagedServer>()
  /** The server of the request that began the start. It is published, but not ours to close. */
  foundServer: Server | undefined
  /** Called when all is over. */
  readonly releases: (() => void)[] = []
  private readonly stopping = new AbortController()
  private readonly warm = new Latch()
  private readonly mayPublish = new Latch()
  private readonly ended = new Latch()
  private booting: Promise<void> | undefined
  private outcome: Promise<void> | undefined
  private wasPublished = false

  constructor(private readonly plan: RunPlan) {}

  get isNew(): boolean {
    return !this.booting && !this.isEnding
  }

  get isEnding(): boolean {
    return this.stopping.signal.aborted
  }

  /** Resolves when UP, or when warm if publishing is manual. It rejects only after the unwinding. */
  start(): Promise<void> {
    const outcome = this.begin()
    return this.plan.startup.manualPublish ? Promise.race([outcome, this.warm.opened]) : outcome
  }

  publish(): Promise<void> {
    this.mayPublish.open()
    return this.begin()
  }

  /** Never rejects. */
  stop(): Promise<void> {
    if (!this.isEnding) runDetached(() => this.end('DOWN'))
    return this.ended.opened
  }

  private begin(): Promise<void> {
    this.outcome ??= runDetached(async () => {
      this.status = 'STARTING'
      this.booting = Promise.resolve().then(() => this.boot())
      try {
        await Promise.race([this.booting, this.ended.opened.then(() => this.stopping.signal.throwIfAborted())])
      } catch (error) {
        const wasStopped = this.isEnding
        if (!wasStopped) this.fail(error)
        await this.ended.opened
        throw wasStopped ? this.stopping.signal.reason : error
      }
    })
    return this.outcome
  }

  private async boot(): Promise<void> {
    const { parts, listeners, startup, address } = this.plan
    const { signal } = this.stopping
    const step = async (work: () => Awaitable<unknown>) => {
      signal.throwIfAborted()
      await work()
      signal.throwIfAborted()
    }
    const listen = async () => {
      for (const server of this.servers) await step(() => server.listen(address))
    }

    for (const part of parts) await step(() => part.open?.())
    for (const type of warmUpEvents) {
      if (type === 'AFTER_TRANSPORT') await listen()
      for (const call of callsFor(listeners, { type, signal })) await step(call)
    }
    this.warm.open()
    if (startup.delay > 0) await sleep(startup.delay, undefined, { signal })
    if (startup.manualPublish) await step(() => this.mayPublish.opened)

    const server = [...this.servers].map((managed) => managed.server).find(isListening) ?? this.foundServer
    this.wasPublished = true
    for (const part of parts) await step(() => part.publish?.(server))
    this.status = 'UP'
    this.isServing = true
    this.plan.onDecided()
    this.plan.onUp(server)
    for (const call of callsFor(listeners, { type: 'AFTER_REGISTRY', signal })) await step(call)
  }

  private fail(error: unknown): void {
    this.error = error
    this.plan.logger.error({ err: error }, 'the start failed')
    void this.end('FAILED')
  }

  private async end(finalStatus: Status): Promise<void> {
    const { parts, shutdown, requests, logger } = this.plan
    this.status = 'STOPPING'
    this.stopping.abort(new DOMException('the chassis was stopped before it had started', 'AbortError'))
    this.mayPublish.open()
    this.plan.onDecided()
    try {
      await this.survive('the start', () => this.booting?.catch(() => {}))
      if (this.wasPublished) for (const part of parts) await this.survive('withdrawing', () => part.withdraw?.())
      if (this.isServing && shutdown.delay.current > 0) await sleep(shutdown.delay.current)
      await this.announce('BEFORE_CLOSE')
      this.isDraining = this.isServing
      this.isServing = false
      await drain([...this.servers], requests, shutdown, logger)
    } catch (err) {
      logger.error({ err }, 'draining failed')
    }
    this.isDraining = false
    for (const part of parts.toReversed()) await this.survive('closing', () => part.close?.())
    await this.announce('AFTER_CLOSE')
    for (const release of this.releases) release()
    this.status = finalStatus
    this.ended.open()
  }

  private async announce(type: BootEventType): Promise<void> {
    if (!this.booting) return
    const calls = callsFor(this.plan.listeners, { type, signal: this.stopping.signal })
    for (const call of calls) await this.survive(`a listener of ${type}`, call)
  }

  /** No step may keep the later ones from running. */
  private async survive(step: string, work: () => Awaitable<unknown>): Promise<void> {
    const { shutdown, logger } = this.plan
    try {
      if (await endsWithin(shutdown.hookTimeout, work())) return
      logger.warn({ step }, 'shutdown.hookTimeout is over: the stop goes on')
    } catch (err) {
      logger.error({ err, step }, 'a step of the stop failed')
    }
  }
}

const isListening = (server: Server) => server.listening
