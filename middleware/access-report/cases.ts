import { liftsDefaultLogin } from '../auth/access/operation-access'
import { listOf, needsLogin } from '../auth/access/requirement'
import type { Operation, Requirement } from '../pipeline/operation'
import type { Access, AccessCase, AccessReason } from './report'
import { commonMethods, type Meeting, textOf } from './rule-reach'

/** What one rule, decorator or guard asks of a caller. */
export interface Demand {
  readonly reason: AccessReason
  readonly requires: readonly Requirement[]
  /** Filters of the user's, which may let in anyone or nobody. */
  readonly ownFilters?: readonly string[]
}

const mostOpenFirst: readonly Access[] = ['open', 'unknown', 'login', 'restricted']

export const uncovered = (text: string): Demand => ({ reason: { kind: 'uncovered', text }, requires: [] })

export function declaredDemand(kind: 'guard' | 'decorator' | 'built-in', requirement: Requirement): Demand {
  // Any guard but one for guests asks for a login.
  const isBare = kind === 'guard' && !requirement.guest && !needsLogin(requirement)
  const requires = [isBare ? { authentication: true } : requirement]
  return { reason: { kind, text: `${kind}: ${requirement.public ? 'public' : whoMay(requires)}` }, requires }
}

/** One case for each different thing that the rules ask, together with the route's `own` demands. */
export function casesOf(
  meetings: readonly Meeting[],
  own: readonly Demand[],
  ownFilters: readonly string[],
  operation?: Operation,
): AccessCase[] {
  const cases = new Map<string, AccessCase>()
  for (const meeting of meetings) {
    const found = caseOf([...ruleDemands(meeting, ownFilters, operation), ...own])
    const kind = `${meeting.rule?.origin} ${found.access}`
    // `rest` asks for another permission with every method, and nobody wants a line for UNSUBSCRIBE.
    const isNoise = !commonMethods.includes(meeting.method) && [...cases.keys()].some((key) => key.startsWith(kind))
    const key = `${kind} ${found.who}`
    if (isNoise || cases.has(key)) continue
    cases.set(key, meeting.path ? { ...found, example: `${meeting.method} ${meeting.path}` } : doubted(found))
  }
  return [...cases.values()].sort((a, b) => mostOpenFirst.indexOf(a.access) - mostOpenFirst.indexOf(b.access))
}

export function caseOf(demands: readonly Demand[]): AccessCase {
  const requires = demands.flatMap((demand) => demand.requires).filter((each) => needsLogin(each) || each.guest)
  const filters = demands.flatMap((demand) => demand.ownFilters ?? [])
  const who = whoMay(requires)
  return {
    access: accessOf(requires, filters.length > 0),
    who: filters.length === 0 ? who : `${who}, if passed by ${filters.join(' and ')}`,
    requires: structuredClone(requires),
    because: demands.map(({ reason }) => reason),
  }
}

/** For a case that may not occur, or that something unseen may close. */
export function doubted(found: AccessCase): AccessCase {
  return found.access === 'open' ? { ...found, access: 'unknown', who: `perhaps ${found.who}` } : found
}

function ruleDemands({ rule, method }: Meeting, ownFilters: readonly string[], operation?: Operation): Demand[] {
  if (operation?.alwaysOpen) return [{ reason: { kind: 'built-in', text: 'always open' }, requires: [] }]
  if (rule) {
    const reason = { kind: 'url-rule', text: textOf(rule), origin: rule.origin } as const
    const own = rule.filters.map(({ name }) => name).filter((name) => ownFilters.includes(name))
    return [{ reason, requires: rule.requirementsFor(method), ownFilters: own }]
  }
  if (operation && liftsDefaultLogin(operation)) return []
  return [{ reason: { kind: 'default-login', text: 'default login' }, requires: [{ authentication: true }] }]
}

function accessOf(requires: readonly Requirement[], hasOwnFilter: boolean): Access {
  if (requires.some(({ roles, permissions }) => roles || permissions)) return 'restricted'
  if (requires.some(needsLogin)) return 'login'
  return hasOwnFilter ? 'unknown' : 'open'
}

function whoMay(requires: readonly Requirement[]): string {
  if (requires.some(({ guest }) => guest)) return requires.some(needsLogin) ? 'nobody' : 'guests'
  const rights = requires.flatMap(({ roles, permissions, logical = 'and' }) =>
    Object.entries({ role: listOf(roles), permission: listOf(permissions) })
      .filter(([, names]) => names.length > 0)
      .map(([kind, names]) => `${kind} ${names.join(` ${logical} `)}`),
  )
  return [...new Set(rights)].join(' + ') || (requires.some(needsLogin) ? 'any user' : 'anyone')
}
