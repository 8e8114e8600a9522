import { InvocationException } from '../pipeline/invocation-exception'
import { type Awaitable, isThenable } from '../support/awaitable'
import type { Logger } from '../support/logger'
import type { Store } from './store'
import { storeUnavailable } from './unavailable'

const logPauseMs = 30_000

/** Turns whatever a store throws into the 503 `store_unavailable`, and logs an outage without a line per request. */
export function watchedStore(store: Store, logger: Logger): Store {
  let loggedAt = Number.NEGATIVE_INFINITY
  let failedCalls = 0
  // By method, since a full store still answers reads.
  const failing = new Set<keyof Store>()
  let recoveryIsNews = false

  function failed(method: keyof Store, error: unknown): never {
    failedCalls++
    failing.add(method)
    if (Math.abs(Date.now() - loggedAt) >= logPauseMs) {
      const err = error instanceof InvocationException ? (error.cause ?? error) : error
      logger.error({ err, method, failedCalls }, 'the store is unavailable')
      loggedAt = Date.now()
      failedCalls = 0
      recoveryIsNews = true
    }
    throw storeUnavailable()
  }

  function answered<T>(method: keyof Store, answer: T): T {
    if (recoveryIsNews && failing.has(method)) {
      logger.info({ failedCalls }, 'the store answers again')
      failing.clear()
      failedCalls = 0
      recoveryIsNews = false
    }
    return answer
  }

  function watch<T>(method: keyof Store, call: () => Awaitable<T>): Awaitable<T> {
    let result: Awaitable<T>
    try {
      result = call()
    } catch (error) {
      return failed(method, error)
    }
    if (!isThenable(result)) return answered(method, result)
    return result.then(
      (answer) => answered(method, answer),
      (error) => failed(method, error),
    )
  }

  return {
    get: (keys) => watch('get', () => store.get(keys)),
    set: (key, value, ttlMs) => watch('set', () => store.set(key, value, ttlMs)),
    compareAndSet: (key, expected, value, ttlMs) =>
      watch('compareAndSet', () => store.compareAndSet(key, expected, value, ttlMs)),
    delete: (key) => watch('delete', () => store.delete(key)),
    increment: (key, by, windowMs) => watch('increment', () => store.increment(key, by, windowMs)),
  }
}
