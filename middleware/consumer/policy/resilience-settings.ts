import type { Settings } from '../../config/settings'
import type { Policy, SettingsLayer } from './policy'
import { ScopedKeys } from './scoped-keys'

const fallbacks = new Map<string, Policy['fallback']>([
  ['returnnull', () => null],
  ['fromcache', 'fromCache'],
  ['throwexception', undefined],
])

/** The `request.*` keys, and the older deadline of `isolation.Consumer.*`. The shorter one holds. */
export function readTimeout(settings: Settings): SettingsLayer {
  const request = new ScopedKeys(settings, 'servicecomb.request').number('timeout', 1)
  const isolation = new ScopedKeys(settings, 'servicecomb.isolation.Consumer')
  const isLimited = isolation.boolean('timeout.enabled')
  const limit = isolation.number('timeoutInMilliseconds', 1)
  return (scope) => {
    const timeout = request(scope)
    return { timeout: isLimited(scope) ? Math.min(timeout ?? Infinity, limit(scope) ?? 30_000) : timeout }
  }
}

/** The keys of ServiceComb's `bizkeeper-consumer`. Naming it in the chain turns its defaults on, and so does any key. */
export function readResilience(settings: Settings): SettingsLayer[] {
  const group = (name: string) => new ScopedKeys(settings, `servicecomb.${name}.Consumer`)
  const breaker = group('circuitBreaker')
  const enabled = breaker.boolean('enabled')
  const forceOpen = breaker.boolean('forceOpen')
  const forceClosed = breaker.boolean('forceClosed')
  const openFor = breaker.number('sleepWindowInMilliseconds')
  const minCalls = breaker.number('requestVolumeThreshold', 1)
  const percentage = breaker.number('errorThresholdPercentage', 1, 100)
  const maxConcurrent = group('isolation').number('maxConcurrentRequests', 1)
  const fallbackEnabled = group('fallback').boolean('enabled')
  const fallbackForced = group('fallback').boolean('force')
  const fallbackPolicy = group('fallbackpolicy').read('policy', (key) => {
    const name = settings.text(key)?.toLowerCase()
    if (name === undefined || fallbacks.has(name)) return name
    return settings.refuse(key, 'expected throwException, returnNull or fromCache')
  })

  const breakerLayer: SettingsLayer = (scope) => {
    const numbers = { openFor: openFor(scope), breakerMinCalls: minCalls(scope), breakAtPercentage: percentage(scope) }
    const forcedOpen = forceOpen(scope)
    const isTuned = forcedOpen || Object.values(numbers).some((value) => value !== undefined)
    const breaks = forceClosed(scope) && !forcedOpen ? false : (enabled(scope) ?? (isTuned || undefined))
    return { ...numbers, breaks, forcedOpen, maxConcurrent: maxConcurrent(scope) }
  }
  const fallbackLayer: SettingsLayer = (scope) =>
    fallbackEnabled(scope) === false
      ? {}
      : { fallback: fallbacks.get(String(fallbackPolicy(scope))), forcesFallback: fallbackForced(scope) }
  return [breakerLayer, fallbackLayer]
}
