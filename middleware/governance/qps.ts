import type { Settings } from '../config/settings'
import { suggest } from '../support/options'
import { type LimiterState, strategies } from './qps-strategies'
import { countAt } from './setting-values'

export interface QpsLimits {
  /** Whether any limit is in force just now. */
  readonly enabled: boolean
  /** 0 when the request is admitted, and otherwise the milliseconds to wait. `service` is the other side's name. */
  admit(service: string | undefined, schemaId?: string, operationId?: string): number
  /** The requests a second that `admit` allows. */
  limitFor(service: string | undefined, schemaId?: string, operationId?: string): number
}

interface QpsLimit {
  readonly limit: number
  readonly bucket: number
  readonly state: LimiterState
}

type Side = 'Provider' | 'Consumer'

/** ServiceComb's `flowcontrol.*` keys, which an update may add, change or lift. */
export function createQpsLimits(settings: Settings, side: Side): QpsLimits {
  // The first reading has no earlier one to take the counts from.
  let inForce = (): Map<string, QpsLimit> | undefined => undefined
  const rules = settings.live((read) => readRules(read, side, inForce()))
  inForce = () => rules.current.byKey

  function find(service: string | undefined, schemaId?: string, operationId?: string) {
    const { enabled, named, global } = rules.current
    if (!enabled) return undefined
    const own = service ? mostSpecific(named, service, schemaId, operationId) : undefined
    return own ?? mostSpecific(named, 'ANY', schemaId, operationId) ?? global
  }

  return {
    get enabled() {
      return rules.current.enabled
    },
    admit(service, schemaId, operationId) {
      const found = find(service, schemaId, operationId)
      return found ? rules.current.strategy(found.state, found.limit, found.bucket, Date.now()) : 0
    },
    limitFor: (...call) => find(...call)?.limit ?? Number.POSITIVE_INFINITY,
  }
}

function mostSpecific(named: Map<string, QpsLimit>, service: string, schemaId?: string, operationId?: string) {
  if (named.size === 0) return undefined
  if (schemaId === undefined) return named.get(service)
  return named.get(`${service}.${schemaId}.${operationId}`) ?? named.get(`${service}.${schemaId}`) ?? named.get(service)
}

function readRules(settings: Settings, side: Side, previous: Map<string, QpsLimit> | undefined) {
  const prefix = `servicecomb.flowcontrol.${side}.qps`
  const byKey = new Map<string, QpsLimit>()
  const limitAt = (key: string, bucketKey: string) => {
    const limit = countAt(settings, key)
    if (limit === undefined) return undefined
    const state = previous?.get(key)?.state ?? { level: 0, since: Number.MIN_SAFE_INTEGER }
    byKey.set(key, { limit, bucket: countAt(settings, bucketKey) ?? 2 * limit, state })
    return byKey.get(key)
  }

  const named = new Map<string, QpsLimit>()
  for (const name of settings.keysUnder(`${prefix}.limit`)) {
    const limit = limitAt(`${prefix}.limit.${name}`, `${prefix}.bucket.${name}`)
    if (limit) named.set(name, limit)
  }
  const global = limitAt(`${prefix}.global.limit`, `${prefix}.global.bucket`)
  const enabled = (settings.boolean(`${prefix}.enabled`) ?? true) && byKey.size > 0
  return { enabled, strategy: readStrategy(settings), named, global, byKey }
}

function readStrategy(settings: Settings) {
  const key = 'servicecomb.flowcontrol.strategy'
  const name = settings.text(key) ?? 'FixedWindow'
  return strategies.get(name) ?? settings.refuse(key, `no such strategy. ${suggest(name, [...strategies.keys()])}`)
}
