import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Awaitable } from '../support/awaitable'
import type { BodyParser } from './body-parser'
import type { Invocation } from './invocation'
import type { PendingReply, Reply } from './reply'

/** One request as a host holds it. This is all that an adapter implements. */
export interface Exchange {
  readonly req: IncomingMessage
  readonly res: ServerResponse
  readonly mountPath: string
  /** `mountPath` with the names of its parameters in place of their values. */
  readonly mountPattern: string
  readonly originalUrl: string
  /** Where this host's body parsers leave `body` and `files`: `ctx.request` on Koa, `req` elsewhere. */
  readonly bodyHolder: object
  /** The host's own way to parse a body, if it has one. */
  readonly parseBody?: BodyParser
  /** The pattern of the app's route that matched, with its prefixes. */
  readonly appRoute: string | undefined
  /**
   * Passes the request to the app, and rejects with what the app throws or with `unanswered()`.
   * With `hold`, the app's answer waits for `send`. Without, the app may answer by itself, leaving this pending.
   */
  runApp(hold: boolean, unanswered: () => Error): Promise<Reply>
  /** Has the head gone out? `res.headersSent` is already true while an answer is held. */
  readonly headSent: boolean
  /** The app's answer, if it was asked for one, will not be sent. */
  dropAppAnswer(): void
  send(reply: PendingReply): Awaitable<void>
  /** Told of each unexpected error, after it is logged. */
  notify?(error: unknown): void
}

export interface BodyReader {
  read(invocation: Invocation, exchange: Exchange): Promise<unknown>
  readRaw(invocation: Invocation, exchange: Exchange): Promise<Buffer>
}
