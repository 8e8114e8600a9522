import type { ServiceInstance } from '../../registry/registry'
import type { Call } from '../client/call'

export const ruleNames = ['RoundRobin', 'Random', 'WeightedResponse', 'SessionStickiness'] as const
export type RuleName = (typeof ruleNames)[number]

export interface LoadBalanceRule {
  /** Returns one of `instances`, which is never empty. */
  choose(instances: readonly ServiceInstance[], call: Call): ServiceInstance | undefined
}

export interface ServerListFilter {
  name?: string
  /** Lower runs first; equal orders keep the order given. @default 0 */
  order?: number
  /** Returns the instances that may take this call. With none, the call fails. */
  filter(instances: readonly ServiceInstance[], call: Call): readonly ServiceInstance[]
}
