import { checkOptions, is } from '../support/options'
import { CounterTable } from './counter-table'
import { flowKeyPrefix, type Store } from './store'
import { ValueTable } from './value-table'

export interface MemoryStoreOptions {
  /** The most values (revocations, refresh state) held. When all are live, a new one gets 503. @default 500000 */
  maxValues?: number
  /** The most login counters held, and apart from them the most flow-control counters. @default 100000 */
  maxCounters?: number
}

/** The default store. It serves one process, and a restart empties it. */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  checkOptions('memoryStore', options, { maxValues: is.positive, maxCounters: is.positive })
  const values = new ValueTable(options.maxValues ?? 500_000)
  const flowCounters = new CounterTable(options.maxCounters)
  const otherCounters = new CounterTable(options.maxCounters)
  const countersFor = (key: string) => (key.startsWith(flowKeyPrefix) ? flowCounters : otherCounters)
  const read = (key: string) => values.get(key)
  return {
    get: (keys) => keys.map(read),
    set: (key, value, ttlMs) => values.set(key, value, ttlMs),
    compareAndSet(key, expected, value, ttlMs) {
      if (values.get(key) !== expected) return false
      values.set(key, value, ttlMs)
      return true
    },
    delete(key) {
      values.delete(key)
      countersFor(key).delete(key)
    },
    increment: (key, by, windowMs) => countersFor(key).increment(key, by, windowMs),
  }
}
