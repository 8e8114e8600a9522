import { METHODS } from 'node:http'
import type { RuleTable, UrlRule } from '../auth/urls/rule-table'
import { foldedSegments, matchesMethod } from '../pipeline/pattern'
import type { Shape } from './path-shapes'
import type { AccessFinding } from './report'
import { tellingPaths } from './telling-paths'

/** Some requests of a route, and the rule that decides them. Without a rule, the default login does. */
export interface Meeting {
  readonly rule: UrlRule | undefined
  readonly method: string
  /** Nothing if the rule could merely not be ruled out. */
  readonly path?: string
}

export const commonMethods = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']
const allMethods = [...new Set([...commonMethods, ...METHODS])]

const methodsOf = (method: string) => (method === 'ALL' ? allMethods : method === 'GET' ? ['GET', 'HEAD'] : [method])

export const textOf = ({ pattern, chain }: UrlRule) => `${pattern} = ${chain}`

/** Works out which URL rules decide which routes, for one report. */
export class RuleReach {
  private readonly rules: readonly UrlRule[]
  private readonly patterns: readonly Shape[]
  private readonly met = new Set<UrlRule | undefined>()

  constructor(private readonly table: RuleTable) {
    this.rules = table.rules
    this.patterns = this.rules.map(({ parsedPattern }) => parsedPattern.segments)
  }

  /** Every rule that decides some request of a route. */
  meetingsOf(method: string, shapes: readonly Shape[]): Meeting[] {
    const meetings = shapes.flatMap((shape) => this.meet(method, asRulesSee(shape)))
    for (const { rule } of meetings) this.met.add(rule)
    return meetings
  }

  /** Call it after the routes. A rule that has met none is a finding only if `knowsRoutes`. */
  findings(knowsRoutes: boolean): AccessFinding[] {
    return this.rules.flatMap((rule): AccessFinding[] => {
      if (this.met.has(rule)) return []
      const { origin, parsedPattern } = rule
      const winners = new Set(this.meet(parsedPattern.method ?? 'ALL', parsedPattern.segments).map((each) => each.rule))
      if (winners.has(rule)) {
        return knowsRoutes ? [{ kind: 'unused-rule', origin, message: `"${textOf(rule)}" decides no known route` }] : []
      }
      const earlier = [...winners].flatMap((winner) => (winner ? `"${winner.pattern}" (${winner.origin})` : []))
      const message = `"${textOf(rule)}" can never match: its requests all go to ${earlier.join(' or ')}. Move it up`
      return [{ kind: 'shadowed-rule', origin, message }]
    })
  }

  private meet(routeMethod: string, shape: Shape): Meeting[] {
    const paths = tellingPaths(shape, this.patterns)
    return methodsOf(routeMethod).flatMap((method): Meeting[] => {
      if (paths) return paths.map((path) => ({ rule: this.table.ruleFor(method, path), method, path }))
      const possible = this.rules.filter(({ parsedPattern }) => matchesMethod(parsedPattern, method))
      return [...possible, undefined].map((rule) => ({ rule, method }))
    })
  }
}

/** Rules see a path decoded, but for its escaped slashes, and in lower case. */
function asRulesSee(shape: Shape): Shape {
  const path = shape.join('/')
  try {
    return foldedSegments(decodeURIComponent(path.replace(/%2f/gi, '%252F')))
  } catch {
    return foldedSegments(path)
  }
}
