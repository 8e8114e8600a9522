import type { AuthApi } from '../auth'
import type { Part, PartContext } from '../part'

export interface ContractChassisOptions {
  openapi?: unknown
}
export const contractOptionNames = ['openapi'] as const

export interface Contracts {
  /** The whole service as one OpenAPI 3 document. */
  openapi(): object
  /** Each of the user's schemas by id, as text: Swagger 2.0 for Java Chassis 2.8, OpenAPI 3 for 3.x. */
  bySchema(format: 'swagger2' | 'openapi3'): Record<string, string>
}

export function createContracts(
  _options: ContractChassisOptions,
  _context: PartContext,
  _auth: AuthApi,
): Part & Contracts {
  return { openapi: () => ({}), bySchema: () => ({}) }
}
