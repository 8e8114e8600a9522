import type { Awaitable } from '../support/awaitable'
import type { Invocation, Outcome } from './invocation'
import type { Reply } from './reply'

/** An Ant pattern below the mount point, with an optional method (`'GET /docs/**'`), or a RegExp for the path. */
export type Pattern = string | RegExp

/** Where a filter or a dispatcher stands, and which requests it sees. */
export interface Placement {
  /** Shown by `chassis.explain()`. @default the class name */
  name?: string
  /** Lower runs first; equal orders keep the order given. @default 0 */
  order?: number
  /** A function is asked once per request. @default true */
  enabled?: boolean | (() => boolean)
  /** @default every request */
  pattern?: Pattern
}

export interface HttpServerFilter extends Placement {
  /** Returning a Reply answers at once: later request hooks, the handlers and the app are skipped. */
  afterReceiveRequest?(invocation: Invocation): Awaitable<Reply | void>
  /** Runs before the first byte, also after a short cut, a 404 or a failure. */
  beforeSendResponse?(invocation: Invocation, reply: Reply): Awaitable<void>
  /** Runs exactly once, when the response has ended or the client has left. */
  afterComplete?(invocation: Invocation, outcome: Outcome): Awaitable<void>
}

/** Runs the rest of the chain. It rejects with whatever the rest throws, a 404 included. */
export type Next = () => Promise<Reply>

export interface Handler {
  name: string
  handle(invocation: Invocation, next: Next): Awaitable<Reply>
}

export interface Dispatcher extends Placement {
  /** Claims the request by answering it, or passes it on with `return next()`. */
  dispatch(invocation: Invocation, next: Next): Awaitable<Reply>
}

/** Returns the Reply for a failure, or nothing for the default one. */
export type FailureHandler = (error: unknown, invocation: Invocation) => Awaitable<Reply | void>

/** The dispatcher of operations. It never looks at the app's answer, which spares holding that answer back. */
export interface RestDispatcher {
  order: number
  /** Serves `invocation.operation`. */
  serve(invocation: Invocation): Awaitable<Reply>
  /** The methods that operations offer at this path. Asked only when nobody has answered. */
  allowedMethods(invocation: Invocation): readonly string[]
}
