import { METHODS } from 'node:http'
import {
  checkpointsOf,
  type HostRoute,
  type Level,
  type Listing,
  type RouteLister,
  splitHandlers,
} from '../../middleware/access-report/listing'
import type { ExpressApp, Layer, Route, Router } from './express-types'
import { isEverywhere, levelsOf } from './layer-levels'

const isApp = (app: object): app is ExpressApp => typeof app === 'function' && 'handle' in app && 'settings' in app

export const expressLister: RouteLister = {
  isApp,
  list(app) {
    const listing: Listing = { routes: [], checkpoints: [] }
    listRouter([routerIn(app) as Router], [], listing)
    return listing
  },
}

/** `routers` runs from the outermost to the one to list. A request falls through a router, so checkpoints outlast it. */
function listRouter(routers: readonly Router[], outer: readonly Level[], listing: Listing): void {
  const router = routers.at(-1) as Router
  for (const layer of router.stack) {
    const places = isEverywhere(layer) ? [outer] : levelsOf(layer).map((level) => [...outer, level])
    const nested = layer.name === 'mounted_app' ? routerBehind(layer, router) : routerIn(layer.handle)
    for (const levels of places) {
      if (layer.route) listRoute(layer.route, levels, listing)
      else if (!nested) listMiddleware(layer, levels, listing)
      else if (!routers.includes(nested)) listRouter([...routers, nested], levels, listing)
    }
  }
}

function listRoute({ stack }: Route, levels: readonly Level[], { routes, checkpoints }: Listing): void {
  const steps = (stack as (Layer & { method?: string })[]).filter(({ handle }) => handle.length < 4)
  const named = [...new Set(steps.map(({ method }) => method))]
  // `app.all` adds its handlers once for every method, and `router.all` adds them with none.
  const isForAll = METHODS.every((method) => named.includes(method.toLowerCase()))
  const handlersFor = (wanted: string | undefined) =>
    steps.filter(({ method }) => method === undefined || method === wanted).map(({ handle }) => handle)
  const isAlike = isForAll && named.every((method) => handlersFor(method).length === handlersFor('get').length)
  const earlier = [...checkpoints]
  for (const wanted of isAlike ? ['get'] : named) {
    const method = isAlike || wanted === undefined ? 'ALL' : wanted.toUpperCase()
    const handlers = handlersFor(wanted)
    const own = splitHandlers(handlers, levels.slice(0, -1))
    if (own.answers) routes.push({ kind: 'route', method, levels, after: [...earlier, ...own.checkpoints] })
    // A route of guards alone, such as `app.all('/admin/*rest', guard())`, protects the routes after it.
    else checkpoints.push(...guardsIn(handlers, levels, method))
  }
}

function guardsIn(handlers: readonly object[], levels: readonly Level[], method: string) {
  const methods = method === 'ALL' ? undefined : [method]
  return handlers.flatMap((handler) => checkpointsOf(handler, levels, methods)).filter(({ guard }) => guard)
}

function listMiddleware(layer: Layer, levels: readonly Level[], { routes, checkpoints }: Listing): void {
  const found = checkpointsOf(layer.handle, levels)
  const kind = found.length === 0 && kindOf(layer)
  if (kind)
    routes.push({ kind, method: kind === 'files' ? 'GET' : 'ALL', levels, isPrefix: true, after: [...checkpoints] })
  checkpoints.push(...found)
}

/** Middleware with no path is taken to answer nothing, or to be the page for a 404. So is a body parser. */
function kindOf(layer: Layer): HostRoute['kind'] | undefined {
  if (layer.name === 'mounted_app') return 'mount'
  if (layer.name === 'serveStatic') return 'files'
  const isPassive =
    isEverywhere(layer) || layer.handle.length > 3 || /^(json|raw|text|urlencoded)Parser$/.test(layer.name)
  return isPassive ? undefined : 'middleware'
}

function routerIn(handle: object): Router | undefined {
  if (!isApp(handle)) return Array.isArray(Reflect.get(handle, 'stack')) ? (handle as Router) : undefined
  // Express 4 has no router until it is first used.
  return Reflect.has(handle, 'lazyrouter') ? (handle._router ?? { stack: [] }) : handle.router
}

/**
 * A mounted app hides in a closure, which hands each request to the app's router. For one synchronous call, routers
 * only say who they are. That of another copy of Express stops at the URL, before it runs anything of the app's.
 */
function routerBehind({ handle }: Layer, sibling: Router): Router | undefined {
  let shared: { handle?: unknown } = Object.getPrototypeOf(sibling)
  while (shared && !Object.hasOwn(shared, 'handle')) shared = Object.getPrototypeOf(shared)
  if (!shared) return undefined
  const original = shared.handle
  let found: Router | undefined
  const req = {
    get url(): never {
      throw new Error('not a request')
    },
  }
  try {
    shared.handle = function (this: Router) {
      found = this
    }
    handle(req, { setHeader() {} }, () => {})
  } catch {
    // It is listed as a mount that cannot be seen into.
  } finally {
    shared.handle = original
  }
  return found
}
