export type { ExecutorLimits, ExecutorOptions } from './executors/options'
export type { FlowControlOptions, QuotaKey, RateLimit } from './flow-control/options'
