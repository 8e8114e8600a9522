import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import { runDetached } from '../../middleware/pipeline/current'
import type { ServiceInstance, ServiceKey } from '../../middleware/registry/registry'
import type { Awaitable } from '../../middleware/support/awaitable'
import type { Logger } from '../../middleware/support/logger'
import type { Finder, Listing } from './finder'
import type { ResolvedOptions } from './options'
import { troubleLog } from './trouble-log'

const maxServices = 1000
/** A call to a service with no instance to take it looks again, but no more often than this. */
const minLookUpGap = 1000

interface Known extends Listing {
  readonly key: string
  readonly service: ServiceKey
  isServing: boolean
  lookUp?: Promise<readonly ServiceInstance[]> | undefined
  lookedUpAt: number
  /** Until then, an answer without instances is put down to the registry's own trouble. */
  doubtUntil: number
  wasUnknown?: boolean
  timer?: NodeJS.Timeout
}

/** The last known instances of each called service, refreshed in the background. */
export class KnownServices {
  private readonly known = new LRUCache<string, Known>({
    max: maxServices,
    dispose: ({ timer }) => clearTimeout(timer),
  })
  private readonly trouble

  constructor(
    private readonly finder: Finder,
    private readonly options: ResolvedOptions,
    logger: Logger,
  ) {
    this.trouble = troubleLog(logger, {
      failing: 'cannot look up services in Service Center. Calls go on with the last known instances',
      recovered: 'services can be looked up in Service Center again',
    })
  }

  instancesOf(service: ServiceKey): Awaitable<readonly ServiceInstance[]> {
    const key = `${service.application}:${service.name}`
    let known = this.known.get(key)
    if (!known) {
      known = { key, service, instances: [], isServing: false, lookedUpAt: Number.NEGATIVE_INFINITY, doubtUntil: 0 }
      this.known.set(key, known)
    }
    if (known.isServing) return known.instances
    const isFresh = performance.now() - known.lookedUpAt < Math.min(minLookUpGap, this.options.pollInterval)
    return isFresh ? known.instances : runDetached(() => this.refresh(known))
  }

  clear(): void {
    this.known.clear()
  }

  private refresh(known: Known): Promise<readonly ServiceInstance[]> {
    known.lookUp ??= this.lookUp(known).then(() => {
      known.lookUp = undefined
      known.lookedUpAt = performance.now()
      clearTimeout(known.timer)
      // A service with nobody to call needs no polling: the next call looks it up.
      if (known.isServing && this.isKept(known)) {
        known.timer = setTimeout(() => this.refresh(known), this.options.pollInterval).unref()
      }
      return known.instances
    })
    return known.lookUp
  }

  private async lookUp(known: Known): Promise<void> {
    try {
      const found = await this.finder.find(known.service, known.revision)
      this.trouble.worked()
      if (found === 'unknown' && !known.wasUnknown) this.doubt(known)
      known.wasUnknown = found === 'unknown'
      if (found === 'unchanged') known.doubtUntil = 0
      else update(known, found === 'unknown' ? { instances: [] } : found)
    } catch (error) {
      this.doubt(known)
      if (this.isKept(known)) this.trouble.failed(error)
    }
  }

  /** A registry that comes back empty learns of its providers again at their next heartbeat. */
  private doubt(known: Known): void {
    known.doubtUntil = performance.now() + 4 * this.options.heartbeatInterval
  }

  private isKept(known: Known): boolean {
    return this.known.peek(known.key) === known
  }
}

function update(known: Known, { instances, revision }: Listing): void {
  if (instances.length === 0 && performance.now() < known.doubtUntil) {
    known.revision = undefined
    return
  }
  known.revision = revision
  known.doubtUntil = 0
  known.isServing = instances.some(({ status }) => status === 'UP')
  if (!isDeepStrictEqual(instances, known.instances)) known.instances = instances
}
