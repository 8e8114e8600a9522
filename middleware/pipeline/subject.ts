import { failure } from './invocation-exception'

/** Who is calling. Every check is synchronous, so a forgotten `await` cannot pass. */
export interface Subject {
  /** The user's name, or nothing for an anonymous caller. */
  readonly principal: string | undefined
  readonly isAuthenticated: boolean
  readonly roles: readonly string[]
  /** The permissions granted, as far as the realms can list them. Decide with `isPermitted`. */
  readonly permissions: readonly string[]
  /** The verified claims of the caller's token, if there was one. */
  readonly claims?: Readonly<Record<string, unknown>>
  /** The outside issuer that vouches for the caller; nothing for a user of your own realms. */
  readonly issuer?: string
  hasRole(role: string): boolean
  hasAllRoles(roles: readonly string[]): boolean
  isPermitted(permission: string): boolean
  isPermittedAll(permissions: readonly string[]): boolean
  /** Throws a 401 failure for an anonymous caller, and 403 when a role is lacking. */
  checkRoles(...roles: (string | readonly string[])[]): void
  checkPermissions(...permissions: (string | readonly string[])[]): void
}

function refuse(): never {
  throw failure('token_missing', 'this needs a login', { headers: { 'WWW-Authenticate': 'Bearer' } })
}

export const anonymous: Subject = Object.freeze({
  principal: undefined,
  isAuthenticated: false,
  roles: Object.freeze([]),
  permissions: Object.freeze([]),
  hasRole: () => false,
  hasAllRoles: () => false,
  isPermitted: () => false,
  isPermittedAll: () => false,
  checkRoles: refuse,
  checkPermissions: refuse,
})
