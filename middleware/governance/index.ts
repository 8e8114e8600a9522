import type { Part, PartContext } from '../part'
import type { Handler } from '../pipeline/plugins'
import { executorHandler } from './executors/handler'
import type { ExecutorOptions } from './executors/options'
import { flowControlFilters } from './flow-control/filters'
import type { FlowControlOptions } from './flow-control/options'
import { createQpsLimits } from './qps'

export interface GovernanceChassisOptions {
  /** How many requests are admitted in a span of time. The excess gets 429. @default off */
  flowControl?: FlowControlOptions
  /** How many requests run at once, and for how long. The excess gets 503, the overdue 504. @default off */
  executors?: ExecutorOptions
}
export const governanceOptionNames = ['flowControl', 'executors'] as const

export function createGovernance(options: GovernanceChassisOptions & { config?: unknown }, context: PartContext): Part {
  const { flowControl = {}, executors = {}, config } = options
  const qps = config === undefined ? undefined : createQpsLimits(context.settings, 'Provider')
  const handlers: Handler[] = []
  return {
    filters: flowControlFilters(flowControl, context, qps),
    handlers,
    prepare(operations) {
      const handler = executorHandler(executors, context, operations)
      if (handler) handlers.push(handler)
    },
  }
}
