import type { Part, PartContext } from '../part'
import type { Discovery } from '../registry/registry'

export interface ConsumerChassisOptions {
  consumer?: unknown
  edge?: unknown
  schemas?: readonly object[]
}
export const consumerOptionNames = ['consumer', 'edge'] as const

export interface ConsumerApi {
  readonly client: object
}

export function createConsumer(
  _options: ConsumerChassisOptions,
  _context: PartContext,
  _discovery: Discovery,
): Part & { api: ConsumerApi } {
  return { api: { client: {} } }
}
