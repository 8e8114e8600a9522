import type { ServerResponse } from 'node:http'
import type { AppReply } from '../../middleware/pipeline/app-reply'
import type { Pipeline } from '../../middleware/pipeline/pipeline'
import { HostExchange } from '../node/host-exchange'
import { catchRejections } from './catch-rejections'
import { ExpressHold } from './express-hold'
import { type ExpressApp, type ExpressRequest, type NextFunction, type Route, routerOf } from './express-types'
import { mountPatternOf } from './mount-pattern'
import { ensureTail, rootApp, type TailedRequest, type TailListener, tailListener } from './tail'

export class ExpressExchange extends HostExchange implements TailListener {
  declare readonly req: TailedRequest
  readonly mountPath: string
  readonly originalUrl: string
  readonly bodyHolder: object
  private readonly app: ExpressApp
  private matched: { route: Route; baseUrl: string; app: ExpressApp } | undefined

  constructor(
    pipeline: Pipeline,
    req: ExpressRequest,
    res: ServerResponse,
    private readonly next: NextFunction,
  ) {
    super(pipeline, req, res)
    this.mountPath = req.baseUrl
    this.originalUrl = req.originalUrl
    this.bodyHolder = req
    this.app = req.app
  }

  override get mountPattern(): string {
    return mountPatternOf(this.mountPath, this.app)
  }

  get appRoute(): string | undefined {
    const { matched } = this
    return matched && `${mountPatternOf(matched.baseUrl, matched.app, matched.route)}${matched.route.path}`
  }

  onError(error: unknown): void {
    this.appFailed(error)
  }

  onUnanswered(): void {
    this.appPassed()
  }

  protected override createHold(onAnswer: (reply: AppReply) => void) {
    return new ExpressHold(this.res, onAnswer)
  }

  protected callApp(): void {
    const { req } = this
    const root = rootApp(req)
    ensureTail(root)
    catchRejections(routerOf(root))
    catchRejections(routerOf(req.app))
    req[tailListener] = this
    this.watchRoutes()
    this.next()
  }

  /** A route's prefix is known only while it runs: by the time an error has surfaced, `baseUrl` is reset. */
  private watchRoutes(): void {
    const { req } = this
    let current = req.route
    Object.defineProperty(req, 'route', {
      configurable: true,
      enumerable: true,
      get: () => current,
      set: (route: Route | undefined) => {
        current = route
        if (!route?.stack) return
        this.matched = { route, baseUrl: req.baseUrl, app: req.app }
        catchRejections(route)
      },
    })
  }
}
