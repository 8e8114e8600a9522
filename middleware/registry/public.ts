export type { InstanceOptions } from './instance-options'
export { type LocalInstance, type LocalRegistryOptions, type LocalServices, localRegistry } from './local-registry'
export type { DataCenter, Registry } from './registry'
