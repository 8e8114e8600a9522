import type { InvocationException } from '../../pipeline/invocation-exception'
import { anonymous, type Subject } from '../../pipeline/subject'
import { parsePermission, permissionSetOf } from '../permissions'
import type { Audit } from './audit'
import { forbidden } from './refusals'

type Names = (string | readonly string[])[]

/** What one user holds. */
export class Rights {
  #roles: Set<string> | undefined
  #permissions: ReturnType<typeof permissionSetOf> | undefined

  constructor(
    readonly roles: readonly string[],
    readonly permissions: readonly string[],
    /** The word of the realms that decide rather than list. */
    private readonly decide?: (permission: string) => boolean | 'deny',
  ) {}

  hasRole(role: string): boolean {
    this.#roles ??= new Set(this.roles)
    return this.#roles.has(role)
  }

  isPermitted(permission: string): boolean {
    const requested = parsePermission(permission)
    const decision = this.decide?.(permission)
    if (decision) return decision === true
    this.#permissions ??= permissionSetOf(this.permissions)
    return this.#permissions.implies(requested)
  }
}

export class AuthenticatedSubject implements Subject {
  readonly isAuthenticated = true
  readonly roles: readonly string[]
  readonly permissions: readonly string[]
  readonly #rights: Rights
  readonly #audit: Audit

  constructor(
    readonly principal: string,
    rights: Rights,
    audit: Audit,
    readonly claims?: Readonly<Record<string, unknown>>,
    readonly issuer?: string,
  ) {
    this.roles = rights.roles
    this.permissions = rights.permissions
    this.#rights = rights
    this.#audit = audit
  }

  hasRole(role: string): boolean {
    return this.#rights.hasRole(role)
  }

  hasAllRoles(roles: readonly string[]): boolean {
    return roles.every((role) => this.hasRole(role))
  }

  isPermitted(permission: string): boolean {
    return this.#rights.isPermitted(permission)
  }

  isPermittedAll(permissions: readonly string[]): boolean {
    return permissions.every((permission) => this.isPermitted(permission))
  }

  checkRoles(...roles: Names): void {
    if (!this.hasAllRoles(roles.flat())) AuthenticatedSubject.refuse(this)
  }

  checkPermissions(...permissions: Names): void {
    if (!this.isPermittedAll(permissions.flat())) AuthenticatedSubject.refuse(this)
  }

  /** Throws 401 for a caller without a login and 403 for any other, and tells the caller's audit listener. */
  static refuse(subject: Subject): never {
    checkLogin(subject)
    if (#audit in subject) subject.#audit({ type: 'refused', principal: subject.principal, reason: 'forbidden' })
    throw forbidden(subject.claims !== undefined)
  }
}

/** An anonymous caller whose checks say why: an expired token is still reported as one by a guard further on. */
export function anonymousBecause(reason: () => InvocationException, audit: Audit): Subject {
  const refuse = () => {
    const refusal = reason()
    audit({ type: 'refused', reason: refusal.code })
    throw refusal
  }
  return Object.freeze({ ...anonymous, checkRoles: refuse, checkPermissions: refuse })
}

/** Throws the subject's own 401 unless it is logged in. */
export function checkLogin(subject: Subject): void {
  if (!subject.isAuthenticated) subject.checkRoles()
}
