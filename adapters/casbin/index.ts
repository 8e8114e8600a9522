export type { CasbinEnforcer } from './enforcer'
export { type CasbinFilterOptions, casbinFilter } from './filter'
export { type CasbinRealmOptions, casbinRealm } from './realm'
