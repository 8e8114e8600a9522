import { Server } from 'node:net'
import type { Live } from '../config/settings'
import type { Part, PartContext } from '../part'
import type { Explanation } from '../pipeline/pipeline'
import { ConfigError } from '../support/config-error'
import { type BootListener, orderListeners } from './boot-events'
import { ManagedServer } from './managed-server'
import { OpenRequests } from './open-requests'
import { resolveShutdown, resolveStartup, type ShutdownOptions, type Startup, type StartupOptions } from './options'
import { Run, type RunPlan } from './run'
import { errorReporter, type ReportErrors, type ServerExceptionHandler } from './server-exceptions'
import { readServerLimits, resolveListenAddress, type ServerLimits } from './server-settings'
import { stopOnSignals } from './signals'
import { summaryOf } from './summary'
import { WaitingRoom } from './waiting-room'

export interface LifecycleOptions {
  /** Hear the boot events, in ascending `order`. Warm up here, and clean up in `onAfterClose`. */
  bootListeners?: readonly BootListener[]
  startup?: StartupOptions
  shutdown?: ShutdownOptions
  /** Hear of connection-level errors. */
  serverExceptionHandlers?: readonly ServerExceptionHandler[]
}

/** The runs of one chassis, one after another, and the servers that they are given. */
export class Lifecycle {
  run: Run
  readonly startup: Startup
  readonly requests = new OpenRequests()
  readonly waitingRoom = new WaitingRoom()
  private readonly plan: RunPlan
  private readonly limits: Live<ServerLimits>
  private readonly reportErrors: ReportErrors | undefined
  private readonly managed = new WeakMap<Server, ManagedServer>()

  constructor(options: LifecycleOptions, context: PartContext, parts: readonly Part[], explain: () => Explanation) {
    const { settings, logger, service } = context
    this.startup = resolveStartup(options.startup, settings)
    this.plan = {
      parts,
      logger,
      listeners: orderListeners(options.bootListeners ?? []),
      startup: this.startup,
      shutdown: resolveShutdown(options.shutdown, settings),
      address: resolveListenAddress(options.startup?.listen, settings),
      requests: this.requests,
      onDecided: () => this.waitingRoom.releaseAll(),
      onUp: (server) => logger.info(summaryOf(service, explain(), server), 'started'),
    }
    this.run = new Run(this.plan)
    this.limits = settings.live(readServerLimits, () => this.applyLimits())
    this.reportErrors = errorReporter(options.serverExceptionHandlers ?? [], logger)
  }

  async start(server?: Server): Promise<void> {
    if (server !== undefined && !(server instanceof Server)) {
      throw new ConfigError('start takes a server, not an app. Write chassis.start(app.listen(port))')
    }
    if (this.run.status === 'STOPPING') throw new Error('the chassis is stopping. Await stop() before the next start')
    if (this.run.isEnding) this.run = new Run(this.plan)
    const { run } = this
    const isJoining = !run.isNew
    const managed = server && this.manage(server)
    // The start in progress may be past its transport step.
    if (isJoining) await managed?.listen(this.plan.address)
    else this.hearSignals()
    await run.start()
  }

  async publish(): Promise<void> {
    if (this.run.isEnding) throw new Error(`the chassis is ${this.run.status}. Call start() before publish()`)
    if (this.run.isNew) this.hearSignals()
    await this.run.publish()
  }

  /** For the first request, when nobody has called `start`. A failure is logged, and shows in the status. */
  startUnasked(server: Server | undefined): void {
    this.run.foundServer = server
    if (server) this.hearErrors(server)
    this.start().catch(() => {})
  }

  private manage(server: Server): ManagedServer {
    const managed = this.managed.get(server) ?? new ManagedServer(server)
    if (this.run.servers.has(managed)) return managed
    this.managed.set(server, managed)
    this.run.servers.add(managed)
    managed.expectListen()
    this.applyLimits()
    if (server !== this.run.foundServer) this.hearErrors(server)
    return managed
  }

  private applyLimits(): void {
    for (const server of this.run.servers) server.applyLimits(this.limits.current)
  }

  private hearErrors(server: Server): void {
    if (this.reportErrors) this.run.releases.push(this.reportErrors(server))
  }

  private hearSignals(): void {
    const { run, plan } = this
    run.releases.push(stopOnSignals(plan.shutdown, () => run.stop(), plan.logger))
  }
}
