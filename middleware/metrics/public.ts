export type { MetricsOptions, MetricsRegistry } from './options'
