import type { Part, PartContext } from '../part'
import type { Requirement } from '../pipeline/operation'

export interface AuthChassisOptions {
  auth?: unknown
}
export const authOptionNames = ['auth'] as const

export type AuthApi = object

export function requirementsOf(_instance: object, _methodName: string): readonly Requirement[] {
  return []
}

export function createAuth(_options: AuthChassisOptions, _context: PartContext): Part & { api: AuthApi } {
  return { api: {} }
}
