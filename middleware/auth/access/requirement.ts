import type { Requirement } from '../../pipeline/operation'
import type { Subject } from '../../pipeline/subject'
import { ConfigError } from '../../support/config-error'
import { checkOptions, is } from '../../support/options'
import { parsePermission } from '../permissions'
import { AuthenticatedSubject, checkLogin } from './subjects'

export type PathParams = Readonly<Record<string, unknown>> | undefined

/** Throws a 401 or 403 failure unless the subject may go on. */
export type Check = (subject: Subject, params: PathParams) => void

const placeholder = /\{([^{}:,]+)\}/g
export const isNames = is.rule('a name, or a list of one or more', (value) =>
  Array.isArray(value) ? value.length > 0 && value.every(is.text.test) : is.text.test(value),
)

export const listOf = (names: string | readonly string[] | undefined): readonly string[] => [names ?? []].flat()

/** The path parameters that a requirement's permissions take. */
export function parametersOf({ permissions }: Requirement): string[] {
  return listOf(permissions).flatMap((permission) => [...permission.matchAll(placeholder)].map(([, name]) => `${name}`))
}

export function checkRequirement(name: string, requirement: Requirement): void {
  // A constant that turns out to be undefined must not leave the route open to every user.
  const namesAt = (key: string) => (Object.hasOwn(Object(requirement), key) ? is.required(isNames) : isNames)
  checkOptions(name, requirement, {
    roles: namesAt('roles'),
    permissions: namesAt('permissions'),
    logical: is.oneOf('and', 'or'),
    authentication: is.boolean,
    user: is.boolean,
    guest: is.boolean,
    public: is.boolean,
  })
  checkPermissionSyntax(name, listOf(requirement.permissions))
}

export function checkPermissionSyntax(name: string, permissions: readonly string[]): void {
  try {
    for (const permission of permissions) parsePermission(permission)
  } catch (cause) {
    throw new ConfigError(`${name}: ${(cause as Error).message}`, { cause })
  }
}

export function needsLogin({ roles, permissions, authentication, user }: Requirement): boolean {
  return Boolean(roles || permissions || authentication || user)
}

export function compileRequirements(requirements: readonly Requirement[]): Check {
  const checks = requirements.flatMap(checksOf)
  if (requirements.some(needsLogin)) checks.unshift(checkLogin)
  return (subject, params) => {
    for (const check of checks) check(subject, params)
  }
}

function checksOf(requirement: Requirement): Check[] {
  const roles = [...listOf(requirement.roles)]
  const permissions = [...listOf(requirement.permissions)]
  const quantifier = requirement.logical === 'or' ? 'some' : 'every'
  const takesParams = parametersOf(requirement).length > 0
  const checks: Check[] = []
  // The subject's own checks do the refusing, since they tell the audit listener.
  if (roles.length > 0) {
    checks.push((subject) => roles[quantifier]((role) => subject.hasRole(role)) || subject.checkRoles(roles))
  }
  if (permissions.length > 0) {
    checks.push((subject, params) => {
      const wanted = takesParams ? permissions.map((permission) => fillIn(permission, params)) : permissions
      if (!wanted[quantifier]((permission) => subject.isPermitted(permission))) subject.checkPermissions(wanted)
    })
  }
  if (requirement.guest) checks.push(checkGuest)
  return checks
}

function checkGuest(subject: Subject): void {
  if (subject.isAuthenticated) AuthenticatedSubject.refuse(subject)
}

function fillIn(permission: string, params: PathParams): string {
  return permission.replace(placeholder, (_, name: string) => {
    const value = params?.[name]
    if ((typeof value === 'string' && value !== '') || typeof value === 'number') return asOneItem(String(value))
    throw new Error(`the permission ${permission} needs the path parameter "${name}", which this route does not have`)
  })
}

/** Permissions have no escapes, so what would split or be trimmed becomes a noncharacter, which only `*` covers. */
const asOneItem = (value: string) => value.replace(/[:,\p{Cc}]|^ | $/gu, '\uffff')
