import type { Contracts } from '../contracts'
import type { Part, PartContext } from '../part'
import type { Discovery } from './registry'

export interface RegistryChassisOptions {
  registry?: unknown
  instance?: unknown
}
export const registryOptionNames = ['registry', 'instance'] as const

export function createRegistration(
  _options: RegistryChassisOptions,
  _context: PartContext,
  _contracts: Contracts,
): Part & { discovery: Discovery } {
  return {
    discovery: { instancesOf: () => [], contractOf: async () => undefined, sourceContext: {}, dataCenter: undefined },
  }
}
