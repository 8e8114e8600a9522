import type { Awaitable } from '../support/awaitable'

export interface Counter {
  count: number
  /** How long until the counter lapses. */
  resetMs: number
}

/**
 * Where revocations, refresh state and counters live. Each call is atomic across all who share the store.
 * A store that cannot answer, or has no room for a value, throws or rejects; it never guesses.
 */
export interface Store {
  /** The values of `keys`, in their order. */
  get(keys: readonly string[]): Awaitable<(string | undefined)[]>
  /** A value is never forgotten before `ttlMs` has passed. */
  set(key: string, value: string, ttlMs: number): Awaitable<void>
  /** Sets the value only if it is now `expected` (nothing: absent), and says whether it did. */
  compareAndSet(key: string, expected: string | undefined, value: string, ttlMs: number): Awaitable<boolean>
  /** Removes a value or a counter. */
  delete(key: string): Awaitable<void>
  /**
   * Adds `by` to a counter, which stays at 0 or above and lapses `windowMs` after it was made.
   * Only a `by` above 0 makes a counter, so 0 reads one. Counters and values do not see each other.
   */
  increment(key: string, by: number, windowMs: number): Awaitable<Counter>
}

/** Starts the key of each flow-control counter. Any request can make one, so a bounded store keeps them apart. */
export const flowKeyPrefix = 'flow:'
