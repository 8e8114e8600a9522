import type { Store } from './store'

export interface StoreChassisOptions {
  store?: Store
}
export const storeOptionNames = ['store'] as const

export function resolveStore(options: StoreChassisOptions): Store {
  return options.store as Store
}
