import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import type { OwnInstance } from '../../middleware/registry/registry'
import { ConfigError } from '../../middleware/support/config-error'
import type { Logger } from '../../middleware/support/logger'
import { type Api, path } from './api'
import type { ResolvedOptions } from './options'
import type { OwnService } from './own-service'
import { ignoring, isRefusal } from './refusal'
import { troubleLog } from './trouble-log'

const firstRetryDelay = 500

/** Keeps one instance in the registry, from one start to the next stop. */
export class Lease {
  /** Ours to choose, so that a registration whose answer was lost can be repeated or undone. */
  readonly instanceId = randomUUID().replaceAll('-', '')
  /** Set once the registry may hold the instance. */
  private instancePath: string | undefined
  private isRegistered = false
  private hasEnded = false
  private failures = 0
  private renewal: Promise<unknown> | undefined
  private timer: NodeJS.Timeout | undefined
  private readonly trouble

  constructor(
    private readonly api: Api,
    private readonly service: OwnService,
    private readonly instance: OwnInstance,
    private readonly options: ResolvedOptions,
    private readonly logger: Logger,
  ) {
    this.trouble = troubleLog(logger, {
      failing: 'cannot keep this instance in Service Center, and will try again',
      recovered: 'this instance is in Service Center again',
    })
  }

  /** Waits for the first try, up to `timeout`. It throws only for a refusal that trying again cannot mend. */
  async begin(): Promise<void> {
    const error = await Promise.race([this.renew(), sleep(this.options.timeout, undefined, { ref: false })])
    if (!isRefusal(error, 'invalidParameter', 'wrongPassword', 'noToken', 'noPermission')) return
    const option = error.code.startsWith('400') ? 'service, instance and the schema ids' : 'serviceCenter.account'
    throw new ConfigError(`${error.message}. Check ${option}`, { cause: error })
  }

  /** Never fails, and takes no longer than `stopTimeout`. */
  async end(): Promise<void> {
    this.hasEnded = true
    clearTimeout(this.timer)
    const deadline = new Promise((_resolve, reject) => {
      this.timer = setTimeout(reject, this.options.stopTimeout, new Error('no answer within stopTimeout'))
    })
    try {
      await Promise.race([this.unregister(deadline), deadline])
    } catch (error) {
      const message = 'cannot unregister from Service Center. The instance stays listed until its lease runs out'
      this.logger.warn({ problem: (error as Error).message }, message)
    } finally {
      clearTimeout(this.timer)
    }
  }

  /** Registers or beats once, and plans the next time. Resolves to what went wrong, if anything did. */
  private async renew(): Promise<unknown> {
    this.renewal = (this.isRegistered ? this.beat() : this.register()).catch((error: unknown) => error)
    const error = await this.renewal
    if (this.hasEnded) return undefined
    if (error) this.trouble.failed(error)
    else this.trouble.worked()
    this.failures = error ? this.failures + 1 : 0
    this.timer = setTimeout(() => this.renew(), this.nextDelay()).unref()
    return error
  }

  private nextDelay(): number {
    const { heartbeatInterval } = this.options
    if (this.failures === 0) return heartbeatInterval
    // The jitter keeps a fleet from returning all at once.
    return Math.min(heartbeatInterval, firstRetryDelay * 2 ** (this.failures - 1)) * (0.5 + Math.random() / 2)
  }

  private async beat(): Promise<void> {
    try {
      await this.api.send('PUT', `${this.instancePath}/heartbeat`)
    } catch (error) {
      if (!isRefusal(error, 'noSuchInstance', 'noSuchService')) throw error
      this.isRegistered = false
      if (!this.hasEnded) await this.register()
    }
  }

  /** Contracts come first: a Java caller that meets an instance without them does not look again. */
  private async register(): Promise<void> {
    const { endpoint, status, properties, dataCenter, contracts } = this.instance
    const { heartbeatInterval, missedHeartbeats } = this.options
    const { instanceId } = this
    const serviceId = await this.service.publish(contracts)
    if (this.hasEnded) return
    const instance = {
      instanceId,
      hostName: hostname().slice(0, 64),
      endpoints: endpoint ? [endpoint] : [],
      status,
      properties,
      dataCenterInfo: dataCenter,
      healthCheck: { mode: 'push', interval: Math.ceil(heartbeatInterval / 1000), times: missedHeartbeats },
    }
    this.instancePath = path`/microservices/${serviceId}/instances/${instanceId}`
    await this.api.send('POST', path`/microservices/${serviceId}/instances`, { body: { instance } })
    this.isRegistered = true
    this.logger.info({ serviceId, instanceId, endpoint }, 'registered with Service Center')
  }

  private async unregister(deadline: Promise<unknown>): Promise<void> {
    if (!this.instancePath) return
    // Each step races the deadline, so that none starts after the chassis has closed.
    const step = (work: Promise<unknown> | undefined) => Promise.race([work, deadline])
    const isGone = ignoring('noSuchInstance', 'noSuchService')
    // A registration under way would otherwise land after its own removal.
    if (!this.isRegistered) await step(this.renewal)
    await step(this.api.send('PUT', `${this.instancePath}/status?value=DOWN`).catch(isGone))
    await step(this.api.send('DELETE', this.instancePath).catch(isGone))
  }
}
