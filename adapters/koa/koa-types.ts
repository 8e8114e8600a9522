import type { EventEmitter } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'

/** The part of Koa's context that the adapter touches, so that it needs no typings of Koa's. */
export interface KoaContext {
  readonly app: EventEmitter & { onerror?: unknown }
  readonly req: IncomingMessage
  readonly res: ServerResponse
  readonly request: object
  readonly response: object
  readonly originalUrl: string
  status: number
  body: unknown
  respond?: boolean
  onerror(error: Error): void
}

export type KoaMiddleware = (ctx: KoaContext, next: () => Promise<unknown>) => unknown

/** What koa-mount, @koa/router and koa-compress put on the context. */
export interface KoaExtras {
  mountPath?: string
  _matchedRoute?: string | RegExp
  compress?: boolean
}
