import type { PartContext } from '../../part'
import type { Invocation } from '../../pipeline/invocation'
import { compilePattern } from '../../pipeline/pattern'
import { CounterTable } from '../../store/counter-table'
import { type Counter, flowKeyPrefix, type Store } from '../../store/store'
import { type Awaitable, andThen, attempt } from '../../support/awaitable'
import { ConfigError } from '../../support/config-error'
import { toMillis } from '../../support/duration'
import type { FlowControlOptions } from './options'
import { announceQuota, rateLimited } from './quota-headers'
import { digest, quotaOwner } from './quota-owner'

export const beforeAuth = -20_000
const afterAuth = -9000

export interface Check {
  readonly order: number
  /** Counts the request, and throws the 429 if it is over the limit. */
  run(invocation: Invocation): Awaitable<void>
}

/** Own quotas come before shared ones and short windows before long, so that a refused burst uses up little else. */
export function compileLimits(options: FlowControlOptions, { store, service }: PartContext): Check[] {
  const { limits = [], onStoreFailure = 'local', headers = true } = options
  const count = counting(store, onStoreFailure)
  const identities: string[] = []

  const checks = limits.map(({ pattern, limit, per = '1s', by = 'ip', order }, index) => {
    const option = `flowControl.limits[${index}]`
    const windowMs = toMillis(`${option}.per`, per)
    if (windowMs < 1) throw new ConfigError(`${option}.per: a window must last 1 ms or more. Give, say, '1m'`)
    const matches = pattern === undefined ? undefined : compilePattern(`${option}.pattern`, pattern)
    const ownerOf = quotaOwner(option, by)

    // Named by what it is rather than by its place in the list, so that two releases side by side count together.
    const kind = typeof by === 'function' ? 'function' : by
    const identity = JSON.stringify([service.application, service.environment, `${pattern}`, kind, windowMs])
    const twins = identities.filter((other) => other === identity).length
    identities.push(identity)
    const keyStart = `${flowKeyPrefix}${service.name}:${digest(identity + twins, 8)}:`

    const judge = ({ res }: Invocation, counter: Counter | undefined) => {
      if (!counter) return
      if (counter.count > limit) throw rateLimited(limit, counter.resetMs)
      if (headers) announceQuota(res, limit, limit - counter.count, counter.resetMs)
    }
    const run: Check['run'] = (invocation) => {
      if (matches && !matches(invocation)) return
      return andThen(ownerOf(invocation), (owner) => {
        if (owner !== undefined) return andThen(count(keyStart + owner, windowMs), (got) => judge(invocation, got))
      })
    }
    const mayReadSubject = kind === 'subject' || kind === 'function'
    return { order: order ?? (mayReadSubject ? afterAuth : beforeAuth), run, windowMs, isShared: by === 'global' }
  })
  return checks.sort((a, b) => Number(a.isShared) - Number(b.isShared) || a.windowMs - b.windowMs)
}

/** Gives nothing for a request that goes uncounted. The store logs its own failures. */
function counting(store: Store, onStoreFailure: FlowControlOptions['onStoreFailure']) {
  const local = onStoreFailure === 'local' ? new CounterTable() : undefined
  return (key: string, windowMs: number): Awaitable<Counter | undefined> => {
    if (onStoreFailure === 'refuse') return store.increment(key, 1, windowMs)
    return attempt<Counter | undefined>(
      () => store.increment(key, 1, windowMs),
      () => local?.increment(key, 1, windowMs),
    )
  }
}
