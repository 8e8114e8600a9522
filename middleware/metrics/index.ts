import type { Part, PartContext } from '../part'

export interface MetricsChassisOptions {
  metrics?: unknown
  traceHeader?: unknown
}
export const metricsOptionNames = ['metrics', 'traceHeader'] as const

export function createMetrics(_options: MetricsChassisOptions, _context: PartContext): Part {
  return {}
}
