import { ConfigError } from '../support/config-error'
import { consoleLogger, type Logger } from '../support/logger'
import { memoryStore } from './memory-store'
import type { Store } from './store'
import { watchedStore } from './watched-store'

export interface StoreChassisOptions {
  /** Holds revocations, refresh state and counters. `redisStore(client)` shares them. @default memoryStore() */
  store?: Store
}
export const storeOptionNames = ['store'] as const

const methods = ['get', 'set', 'compareAndSet', 'delete', 'increment'] as const

export function resolveStore(options: StoreChassisOptions & { logger?: Logger }): Store {
  const { store = memoryStore(), logger = consoleLogger } = options
  const missing = methods.find((method) => typeof store?.[method] !== 'function')
  if (missing) throw new ConfigError(`store: it has no method ${missing}. Give memoryStore() or redisStore(client)`)
  return watchedStore(store, logger)
}
