import type { Server, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import {
  type ExpressApp,
  type ExpressRequest,
  type Layer,
  type NextFunction,
  type Router,
  routerOf,
} from './express-types'

/** Hears of a request that no route answered, or of an error that the app's own error middleware left. */
export interface TailListener {
  onError(error: unknown): void
  onUnanswered(): void
}

// Registered, so that the tail of one installed copy serves the requests of another.
export const tailListener = Symbol.for('combware.express.tailListener')
const tailLayer = Symbol.for('combware.express.tailLayer')

export type TailedRequest = ExpressRequest & { [tailListener]?: TailListener }
type TailedRouter = Router & { [tailLayer]?: Layer }

/** Keeps two middleware of ours at the very end of the app, which is how a single mount sees what later routes leave. */
export function ensureTail(app: ExpressApp): void {
  const router: TailedRouter = routerOf(app)
  const { stack } = router
  if (router[tailLayer] === stack.at(-1)) return
  // An earlier tail stays where it is, idle: taking it out would shift layers under running requests.
  const listenerOf = (req: TailedRequest) => (router[tailLayer] === last ? req[tailListener] : undefined)
  app.use(
    function combwareUnanswered(req: TailedRequest, _res: ServerResponse, next: NextFunction) {
      const listener = listenerOf(req)
      if (listener && req.baseUrl === '' && !expressWillAnswer(req, stack)) listener.onUnanswered()
      else next()
    },
    function combwareFailed(error: unknown, req: TailedRequest, _res: ServerResponse, next: NextFunction) {
      const listener = listenerOf(req)
      if (listener) listener.onError(error)
      else next(error)
    },
  )
  const last = stack.at(-1)
  router[tailLayer] = last
}

/** Express lists a route's methods for OPTIONS, but only after the last middleware. */
function expressWillAnswer(req: ExpressRequest, stack: readonly Layer[]): boolean {
  return req.method === 'OPTIONS' && stack.some((layer) => layer.route && layer.match(req.path))
}

/** The outermost app, whose error middleware and later routes must have their turn first. */
export function rootApp(req: ExpressRequest): ExpressApp {
  let app = req.app
  while (app.parent) app = app.parent
  // An app that is mounted on a router has no `parent`.
  const served = (req.socket as Socket & { server?: Server }).server?.listeners('request').find(isExpressApp)
  return (served as ExpressApp | undefined) ?? app
}

const isExpressApp = (listener: object) => 'handle' in listener && 'settings' in listener
