export { type MemoryStoreOptions, memoryStore } from './memory-store'
export type { Counter, Store } from './store'
