export type { ServiceOptions } from './identity'
export { type Config, type LoadConfigOptions, loadConfig } from './load-config'
