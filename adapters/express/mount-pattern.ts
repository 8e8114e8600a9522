import { mountKey } from '../../middleware/access-report/listing'
import { segmentsOf } from '../../middleware/support/ant-pattern'
import { type ExpressApp, type Layer, type Route, type Router, routerOf } from './express-types'
import { levelsOf } from './layer-levels'

/** The patterns that a route is mounted under, or combware in an app. A router may be mounted more than once. */
const known = new WeakMap<Route | ExpressApp, string[]>()

/**
 * `baseUrl` as the app wrote it, `/users/:id` for `/users/7`: that of a route, or else that of combware itself.
 * It stays as it was sent where no pattern can be found.
 */
export function mountPatternOf(baseUrl: string, app: ExpressApp, route?: Route): string {
  if (baseUrl === '') return ''
  let patterns = known.get(route ?? app)
  if (!patterns) {
    const isWanted = (layer: Layer) => (route ? layer.route === route : mountKey in layer.handle)
    patterns = waysTo(isWanted, [routerOf(app)]).map((way) => `/${segmentsOf(`${app.path()}/${way}`).join('/')}`)
    known.set(route ?? app, patterns)
  }
  return patterns.find((pattern) => pattern === baseUrl || fits(pattern, baseUrl)) ?? baseUrl
}

/** `routers` runs from the app's own to the one to search. */
function waysTo(isWanted: (layer: Layer) => boolean, routers: readonly Router[]): string[] {
  return (routers.at(-1) as Router).stack.flatMap((layer) => {
    if (layer.route) return isWanted(layer) ? [''] : []
    const nested = layer.handle as Router
    const isNewRouter = Array.isArray(nested.stack) && !routers.includes(nested)
    const below = isWanted(layer) ? [''] : isNewRouter ? waysTo(isWanted, [...routers, nested]) : []
    return below.flatMap((way) =>
      levelsOf(layer).flatMap(({ pattern }) => (typeof pattern === 'string' ? `${pattern}/${way}` : [])),
    )
  })
}

function fits(pattern: string, baseUrl: string): boolean {
  const [wanted, given] = [pattern.toLowerCase().split('/'), baseUrl.toLowerCase().split('/')]
  return wanted.length === given.length && wanted.every((segment, at) => segment.includes(':') || segment === given[at])
}
