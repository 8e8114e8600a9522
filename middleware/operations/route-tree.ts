import type { Params } from '../pipeline/invocation'
import { type PathTemplate, type Segment, spansSegments, toRegExp } from './path-template'

export interface Route {
  readonly method: string
  readonly template: PathTemplate
}

class Branch<T> {
  readonly routes = new Map<string, T>()
  literals: Map<string, Branch<T>> | undefined
  /** Segments such as `{name}.json` and `{id:[0-9]+}`. */
  readonly shaped: Shaped<T>[] = []
  /** A plain `{id}`. */
  any: Branch<T> | undefined
  /** All that is left of a template, from a `{rest:.+}` on. */
  readonly rests: Shaped<T>[] = []
}

interface Shaped<T> {
  regExp: RegExp
  literalLength: number
  branch: Branch<T>
}

/** Finds routes segment by segment, so neither adding nor finding one slows down as there are more. */
export class RouteTree<T extends Route> {
  private readonly root = new Branch<T>()
  private readonly methods = new Set<string>()

  /** Returns the route that already has this method and path, if there is one. */
  add(route: T): T | undefined {
    const { segments } = route.template
    const restAt = segments.findIndex(spansSegments)
    let branch = (restAt < 0 ? segments : segments.slice(0, restAt)).reduce(childFor, this.root)
    if (restAt >= 0) branch = shapedChild(branch.rests, segments.slice(restAt))
    const rival = branch.routes.get(route.method)
    if (rival) return rival
    branch.routes.set(route.method, route)
    this.methods.add(route.method)
    if (route.method === 'GET') this.methods.add('HEAD')
    return undefined
  }

  /** The escapes of the path must be sound. */
  find(method: string, rawPath: string): { route: T; params: Params } | undefined {
    const isEscaped = rawPath.includes('%')
    // An escaped slash must not separate, so it stays escaped for now, and with it the percent sign.
    let path = isEscaped ? decodeURIComponent(rawPath.replace(/%(2f|25)/gi, '%25$1')) : rawPath
    if (path.endsWith('/')) path = path.slice(0, -1)
    const values: string[] = []
    const route = search(this.root, method, path, 1, values)
    if (!route) return undefined
    const params: Params = {}
    for (const { name } of route.template.variables) {
      const value = values.pop() as string
      params[name] = isEscaped ? value.replace(/%2f|%25/gi, decodeURIComponent) : value
    }
    return { route, params }
  }

  methodsAt(rawPath: string): string[] {
    return [...this.methods].filter((method) => this.find(method, rawPath)).sort()
  }
}

function childFor<T>(branch: Branch<T>, segment: Segment): Branch<T> {
  const [only] = segment.length === 1 ? segment : []
  if (typeof only === 'string') {
    branch.literals ??= new Map()
    const child = branch.literals.get(only) ?? new Branch<T>()
    branch.literals.set(only, child)
    return child
  }
  if (!only || only.pattern) return shapedChild(branch.shaped, [segment])
  branch.any ??= new Branch()
  return branch.any
}

/** As in ServiceComb, the shape with more literal text is tried first. */
function shapedChild<T>(siblings: Shaped<T>[], segments: readonly Segment[]): Branch<T> {
  const regExp = toRegExp(segments)
  const same = siblings.find((sibling) => sibling.regExp.source === regExp.source)
  if (same) return same.branch
  const literalLength = segments.flat().reduce((sum, piece) => sum + (typeof piece === 'string' ? piece.length : 0), 0)
  const branch = new Branch<T>()
  siblings.push({ regExp, literalLength, branch })
  siblings.sort((a, b) => b.literalLength - a.literalLength)
  return branch
}

/** Matches the path from `start` on. On the way back from a match it pushes the variables' values, the last first. */
function search<T>(branch: Branch<T>, method: string, path: string, start: number, values: string[]): T | undefined {
  if (start > path.length) return routeFor(branch, method) ?? searchRests(branch, method, '', values)
  const slash = path.indexOf('/', start)
  const end = slash < 0 ? path.length : slash
  const segment = path.slice(start, end)

  const literal = branch.literals?.get(segment)
  const byLiteral = literal && search(literal, method, path, end + 1, values)
  if (byLiteral) return byLiteral
  for (const { regExp, branch: child } of branch.shaped) {
    const match = regExp.exec(segment)
    const byShape = match && search(child, method, path, end + 1, values)
    if (byShape) return withValues(byShape, match, values)
  }
  const byAny = branch.any && segment !== '' && search(branch.any, method, path, end + 1, values)
  if (!byAny) return searchRests(branch, method, path.slice(start), values)
  values.push(segment)
  return byAny
}

function searchRests<T>({ rests }: Branch<T>, method: string, rest: string, values: string[]): T | undefined {
  for (const { regExp, branch } of rests) {
    const route = routeFor(branch, method)
    const match = route && regExp.exec(rest)
    if (match) return withValues(route, match, values)
  }
  return undefined
}

function routeFor<T>({ routes }: Branch<T>, method: string): T | undefined {
  return routes.get(method) ?? (method === 'HEAD' ? routes.get('GET') : undefined)
}

function withValues<T>(route: T, { groups = {} }: RegExpExecArray, values: string[]): T {
  const variables = Object.entries(groups).filter(([name]) => /^v\d+$/.test(name))
  values.push(...variables.map(([, value]) => value).reverse())
  return route
}
