import type { Settings } from '../config/settings'
import { suggest } from '../support/options'
import { type LimiterState, strategies } from './qps-strategies'
import { countAt } from './setting-values'

export interface QpsLimits {
  /** 0 when the request is admitted, and otherwise the milliseconds to wait. `service` is the other side's name. */
  admit(service: string | undefined, schemaId?: string, operationId?: string): number
}

export interface QpsLimit {
  readonly limit: number
  readonly bucket: number
  readonly state: LimiterState
}

type Side = 'Provider' | 'Consumer'

/** ServiceComb's `flowcontrol.*` keys. An update may bring the first limit, so only no configuration gives nothing. */
export function createQpsLimits(settings: Settings, side: Side): QpsLimits | undefined {
  if (settings.keysUnder('servicecomb').length === 0) return undefined
  let inForce = (): Map<string, QpsLimit> | undefined => undefined
  const rules = settings.live((read) => readRules(read, side, inForce()))
  inForce = () => rules.current.byKey

  return {
    admit(service, schemaId, operationId) {
      const { enabled, strategy, named, global } = rules.current
      if (!enabled) return 0
      const found =
        (service && mostSpecific(named, service, schemaId, operationId)) ||
        mostSpecific(named, 'ANY', schemaId, operationId) ||
        global
      return found ? strategy(found.state, found.limit, found.bucket, Date.now()) : 0
    },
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
