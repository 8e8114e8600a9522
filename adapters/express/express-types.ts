import type { IncomingMessage, ServerResponse } from 'node:http'

// Only what the adapter touches, so that it needs neither Express nor its typings to be installed.

export type NextFunction = (error?: unknown) => void
export type ExpressMiddleware = (req: IncomingMessage, res: ServerResponse, next: NextFunction) => void

export interface ExpressRequest extends IncomingMessage {
  app: ExpressApp
  baseUrl: string
  path: string
  originalUrl: string
  route?: Route
}

export interface ExpressApp {
  parent?: ExpressApp
  /** Express 4. */
  _router?: Router
  /** Express 5. On 4 it throws. */
  router: Router
  /** Its mount path, with those of its parents. */
  path(): string
  use(...middleware: unknown[]): unknown
}

export interface Router {
  stack: Layer[]
  params?: Record<string, Handle[]>
}

export interface Route extends Router {
  path: unknown
}

export type Handle = (...args: unknown[]) => unknown

export interface Layer {
  name: string
  handle: Handle & Partial<Router> & Pick<ExpressApp, '_router'>
  route?: Route
  match(path: string): boolean
  /** Express 4. */
  handle_request?(req: ExpressRequest, res: ServerResponse, next: NextFunction): void
  handle_error?(error: unknown, req: ExpressRequest, res: ServerResponse, next: NextFunction): void
}

export const routerOf = (app: ExpressApp): Router => app._router ?? app.router
