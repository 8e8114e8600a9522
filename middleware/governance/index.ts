import type { Part, PartContext } from '../part'

export interface GovernanceChassisOptions {
  flowControl?: unknown
  executors?: unknown
}
export const governanceOptionNames = ['flowControl', 'executors'] as const

export function createGovernance(_options: GovernanceChassisOptions, _context: PartContext): Part {
  return {}
}
