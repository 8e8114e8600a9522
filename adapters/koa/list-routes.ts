import { METHODS } from 'node:http'
import {
  type Checkpoint,
  checkpointsOf,
  type HostRoute,
  type Level,
  type Listing,
  type RouteLister,
  splitHandlers,
} from '../../middleware/access-report/listing'

interface KoaRouter {
  stack: RouterLayer[]
  exclusive?: boolean
}

/** A route, or with no methods, what `router.use` adds. Nested routers are copied in, with their prefixes. */
interface RouterLayer {
  path: string | RegExp
  methods: string[]
  stack: Middleware[]
  regexp?: RegExp
  opts: { end?: boolean }
}

type Middleware = ((ctx: object, next: () => void) => unknown) & { router?: KoaRouter }

export const koaLister: RouteLister = {
  isApp: (app) => Array.isArray(Reflect.get(app, 'middleware')) && 'callback' in app,
  list(app) {
    const listing: Listing = { routes: [], checkpoints: [] }
    const passed: Checkpoint[] = []
    for (const middleware of Reflect.get(app, 'middleware') as Middleware[]) {
      passed.push(...checkpointsOf(middleware, []))
      if (middleware.router?.stack) listRouter(middleware.router, [...passed], listing)
      else listing.routes.push(...hiddenIn(middleware, [...passed]))
    }
    listing.checkpoints.unshift(...passed)
    return listing
  },
}

/** What a router adds to `passed` stays with it: its middleware runs only when one of its own routes matches. */
function listRouter({ stack, exclusive }: KoaRouter, passed: Checkpoint[], listing: Listing): void {
  for (const layer of stack) {
    const levels = [levelOf(layer)]
    const { answers, checkpoints } = splitHandlers(layer.stack, [])
    if (layer.methods.length > 0 && answers) {
      const route = { kind: 'route', levels, isPrefix: layer.opts.end === false } as const
      const after = [...passed, ...checkpoints]
      listing.routes.push(...methodsOf(layer).map((method) => ({ ...route, method, after })))
      listing.checkpoints.push(...checkpoints)
    } else if (!exclusive) {
      // An exclusive router runs one layer for a request, and so none of its middleware.
      const methods = layer.methods.length === 0 || isForAll(layer) ? undefined : layer.methods
      const found = layer.stack.flatMap((middleware) => checkpointsOf(middleware, levels, methods))
      passed.push(...found)
      // A router takes no prefix off the path, so combware has no mount point here.
      listing.checkpoints.push(...found.map((checkpoint) => ({ ...checkpoint, levels: [] })))
    }
  }
}

const levelOf = ({ path, regexp }: RouterLayer): Level => ({
  pattern: path,
  enter: (given) => (regexp && given.search(regexp) >= 0 ? given : undefined),
})

const isForAll = ({ methods }: RouterLayer) => METHODS.every((method) => methods.includes(method))

function methodsOf(layer: RouterLayer): string[] {
  if (isForAll(layer)) return ['ALL']
  return layer.methods.filter((method) => method !== 'HEAD' || !layer.methods.includes('GET'))
}

/** koa-mount, koa-compose and koa-static keep all in closures and leave no mark, so they are known by their source. */
function hiddenIn(middleware: Middleware, after: readonly Checkpoint[]): HostRoute[] {
  const source = Function.prototype.toString.call(middleware)
  const everywhere = { method: 'ALL', levels: [], isPrefix: true, after }
  if (source.includes('ctx.mountPath = prefix') && source.includes('upstream')) {
    return [{ ...everywhere, kind: 'mount', levels: [mountLevelOf(middleware)] }]
  }
  if (source.includes('next() called multiple times')) return [{ ...everywhere, kind: 'middleware' }]
  const servesFiles = middleware.name === 'serve' && source.includes('send(ctx')
  return servesFiles ? [{ ...everywhere, kind: 'files', method: 'GET' }] : []
}

/** koa-mount looks for its prefix in `ctx.path` at once. Told that it is not there, it runs nothing of the app's. */
function mountLevelOf(mount: Middleware): Level {
  let prefix: string | undefined
  const indexOf = (sought: string) => {
    prefix = sought
    return -1
  }
  Promise.resolve(mount({ path: { indexOf } }, () => {})).catch(() => {})
  return { pattern: prefix, enter: (path) => (prefix && path.startsWith(prefix) ? path : undefined) }
}
