import type { RuleTable } from '../auth/urls/rule-table'
import type { ServedOperation } from '../operations/served-operation'
import { parsePattern } from '../pipeline/pattern'
import type { Plugins } from '../pipeline/pipeline'
import type { Dispatcher, HttpServerFilter } from '../pipeline/plugins'
import { caseOf, casesOf, declaredDemand, doubted, uncovered } from './cases'
import { coverageOf, pathOf } from './coverage'
import type { HostRoute, Listing } from './listing'
import { shapesOf, shapesOfTemplate } from './path-shapes'
import { type AccessCase, type AccessFinding, type AccessReport, labelOf, type ReportedRoute } from './report'
import { RuleReach } from './rule-reach'

/** What a report needs of its chassis. */
export interface Surveyed {
  /** What the chassis's middleware is marked with. */
  readonly owner: object
  readonly operations: readonly ServedOperation[]
  /** Nothing while auth is off. */
  readonly rules: RuleTable | undefined
  /** The names of the user's filters for URL chains. */
  readonly ownFilters: readonly string[]
  readonly dispatchers: Plugins<Dispatcher>
  /** The user's. */
  readonly filters: readonly HttpServerFilter[]
}

const authIsOff = uncovered('auth is off')

/** Makes one report. */
export class Survey {
  private readonly reach: RuleReach | undefined
  private readonly findings: AccessFinding[] = []

  constructor(private readonly chassis: Surveyed) {
    this.reach = chassis.rules && new RuleReach(chassis.rules)
  }

  report(listings: readonly Listing[]): AccessReport {
    const { operations, dispatchers, owner } = this.chassis
    const mount = listings.flatMap(({ checkpoints }) => checkpoints).find((each) => each.owner === owner)
    const prefix = pathOf(mount?.levels ?? []).replace(/\/$/, '')
    const routes = [
      ...operations.map((operation) => this.ofOperation(operation, prefix)),
      ...[...dispatchers.builtIn, ...dispatchers.own].flatMap((dispatcher) => this.ofDispatcher(dispatcher, prefix)),
      ...listings.flatMap((listing) => this.ofApp(listing)),
    ]
    if (listings.length === 0) {
      this.findings.push({ kind: 'unseen', message: "no Koa or Express app is known, so no app's routes are listed" })
    }
    const ofRules = this.reach?.findings(listings.length > 0) ?? []
    const ofFilters = this.chassis.filters.flatMap(findingOfFilter)
    return { routes, findings: [...routes.flatMap(findingsOf), ...this.findings, ...ofRules, ...ofFilters] }
  }

  private ofOperation(operation: ServedOperation, prefix: string): ReportedRoute {
    const { method, path, schemaId, operationId, alwaysOpen, requires, template } = operation
    const own = requires.map((requirement) => declaredDemand(operation.builtIn ? 'built-in' : 'decorator', requirement))
    const meetings = this.reach?.meetingsOf(method, shapesOfTemplate(template.segments).list)
    const cases = meetings ? casesOf(meetings, own, this.chassis.ownFilters, operation) : [caseOf([authIsOff])]
    const name = `${schemaId}.${operationId}`
    return {
      kind: 'operation',
      method,
      path: prefix + path,
      operation: name,
      ...verdictOf(cases),
      alwaysOpen,
      ahead: false,
    }
  }

  private ofDispatcher({ pattern = '/**', name, enabled }: Dispatcher, prefix: string): ReportedRoute[] {
    if (enabled === false) return []
    const parsed = typeof pattern === 'string' ? parsePattern('pattern', pattern) : undefined
    const method = parsed?.method ?? 'ALL'
    const meetings = this.reach?.meetingsOf(method, parsed ? [parsed.segments] : shapesOf(pattern).list)
    const cases = meetings ? casesOf(meetings, [], this.chassis.ownFilters).map(doubted) : [caseOf([authIsOff])]
    const path = `${prefix}/(dispatcher${name ? ` ${name}` : ''})`
    return [{ kind: 'dispatcher', method, path, ...verdictOf(cases), alwaysOpen: false, ahead: false }]
  }

  private ofApp(listing: Listing): ReportedRoute[] {
    const { owner } = this.chassis
    if (!showsMount(listing, owner)) {
      const message = 'combware is not mounted on this app, or is wrapped in other middleware, so its place is unknown'
      this.findings.push({ kind: 'unseen', message })
    }
    return listing.routes.map((route) => {
      const [{ kind, method }, path] = [route, shownPathOf(route)]
      const ahead = isAhead(route, listing, owner)
      const cases = this.casesOfRoute(route, labelOf({ method, path }), ahead)
      return { kind, method, path, ...verdictOf(cases), alwaysOpen: false, ahead }
    })
  }

  private casesOfRoute(route: HostRoute, label: string, isAhead: boolean): AccessCase[] {
    const passed = route.after.map((checkpoint) => ({ ...checkpoint, ...coverageOf(route, checkpoint) }))
    const guards = passed.flatMap(({ guard, shapes }) => (guard && shapes ? declaredDemand('guard', guard) : []))
    const shapes = passed.find(({ owner, shapes }) => owner === this.chassis.owner && shapes)?.shapes
    const note = (kind: AccessFinding['kind'], text: string) =>
      this.findings.push({ kind, route: label, message: `${label} ${text}` })
    for (const { gap, guard } of passed) {
      if (gap) note('guard-gap', `is reached as ${gap} without passing ${guard ? 'its guard' : 'combware'}`)
    }
    const isOpaque = route.kind === 'mount' || route.kind === 'middleware'
    if (isOpaque) note('unseen', 'cannot be seen into, so it is judged by every path below it')
    else if (shapes?.isVague) note('unseen', 'has a path that cannot be read in full, so it is judged by all it may be')

    if (!this.reach) return [caseOf([authIsOff, ...guards])]
    if (!shapes) {
      const found = caseOf([uncovered(isAhead ? 'ahead of combware' : 'not seen to pass this chassis'), ...guards])
      return [isAhead && !isOpaque ? found : doubted(found)]
    }
    const cases = casesOf(this.reach.meetingsOf(route.method, shapes.list), guards, this.chassis.ownFilters)
    return isOpaque || (shapes.isVague && cases.length > 1) ? cases.map(doubted) : cases
  }
}

const showsMount = ({ checkpoints }: Listing, owner: object) => checkpoints.some((each) => each.owner === owner)

/** Whether some request of a route surely passes no chassis at all. */
export function isAhead(route: HostRoute, listing: Listing, owner: object): boolean {
  return showsMount(listing, owner) && !route.after.some((each) => each.owner && coverageOf(route, each).shapes)
}

export const shownPathOf = ({ kind, levels }: HostRoute) => pathOf(levels, kind === 'route' ? '' : `/(${kind})`)

function verdictOf(cases: AccessCase[]) {
  const { access, who } = cases[0] as AccessCase
  return { access, who, cases }
}

function findingsOf(route: ReportedRoute): AccessFinding[] {
  const label = labelOf(route)
  if (route.ahead) {
    const message = `${label} is mounted ahead of combware, or outside its mount point, so no URL rule applies`
    return [{ kind: 'ahead-of-combware', route: label, message }]
  }
  if (route.alwaysOpen || (route.access !== 'open' && route.access !== 'unknown')) return []
  const example = route.cases.length > 1 && route.cases[0]?.example
  const message = `${label} ${route.access === 'open' ? 'is' : 'may be'} open${example ? `, as in ${example}` : ''}`
  return [{ kind: 'open-route', route: label, message }]
}

/** What a filter decides, as casbin's does, is in its code. */
function findingOfFilter(filter: HttpServerFilter, index: number): AccessFinding[] {
  if (!filter.afterReceiveRequest || filter.enabled === false) return []
  const { name = `filters[${index}]`, pattern = 'any path' } = filter
  return [{ kind: 'unseen', message: `the filter ${name} may refuse more than is listed, at ${pattern}` }]
}
