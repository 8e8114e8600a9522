import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http'
import { parse as parseQuery } from 'node:querystring'
import parseUrl from 'parseurl'
import { attempt } from '../support/awaitable'
import type { Logger } from '../support/logger'
import type { ClientAddress } from './client-address'
import { contextHeader, parseContext } from './context-header'
import { invocationOf, runAs } from './current'
import type { BodyReader, Exchange } from './exchange'
import type { Invocation, Outcome, Params, Query, UploadedFile } from './invocation'
import { onClose } from './on-close'
import type { Operation } from './operation'
import { spellingsOf } from './request-path'
import { anonymous } from './subject'
import { traceIdOf } from './trace-id'

/** What the invocations of one chassis share. */
export interface Surroundings {
  readonly logger: Logger
  readonly address: ClientAddress
  readonly bodies: BodyReader
}

const noParams: Params = Object.freeze(Object.create(null))
const noFiles: readonly UploadedFile[] = Object.freeze([])

/** Whatever a request may never need is worked out on first use. */
export class ServerInvocation implements Invocation {
  readonly req: IncomingMessage
  readonly res: ServerResponse
  readonly method: string
  readonly path: string
  readonly rawPath: string
  readonly spellings: readonly string[]
  readonly flaw: 'unparsable' | 'undecodable' | undefined
  /** The invocation of another chassis that the request has passed first. */
  readonly outer: ServerInvocation | undefined
  readonly queryString: string
  readonly startedAt = performance.now()
  headers: IncomingHttpHeaders
  params = noParams
  body: unknown
  files = noFiles
  subject = anonymous
  operation: Operation | undefined
  /** The first thing thrown while serving. */
  error: unknown
  #query: Query | undefined
  #context: Record<string, string> | undefined
  #locals: Record<string, unknown> | undefined
  #traceId: string | undefined
  #ip: string | undefined
  #controller: AbortController | undefined
  #body: Promise<unknown> | undefined
  #rawBody: Promise<Buffer> | undefined
  #cleanUps: ((outcome: Outcome) => unknown)[] | undefined
  #outcome: Outcome | undefined

  constructor(
    readonly exchange: Exchange,
    readonly surroundings: Surroundings,
  ) {
    const { req, res } = exchange
    this.req = req
    this.res = res
    this.method = req.method ?? 'GET'
    this.headers = req.headers
    this.outer = invocationOf(req) as ServerInvocation | undefined
    const url = parseTarget(req)
    const pathname = url?.pathname ?? '/'
    this.rawPath = pathname.startsWith('/') ? pathname : `/${pathname}`
    this.queryString = url?.search?.slice(1) ?? ''
    const spellings = spellingsOf(this.rawPath)
    this.flaw = url ? (spellings ? undefined : 'undecodable') : 'unparsable'
    this.spellings = spellings ?? [this.rawPath]
    this.path = this.spellings[0] as string
    // A socket remembers its peer once asked, and cannot tell after it has closed.
    void req.socket.remoteAddress
  }

  get mountPath() {
    return this.exchange.mountPath
  }

  get originalUrl() {
    return this.exchange.originalUrl
  }

  get route() {
    return this.operation ? this.exchange.mountPattern + this.operation.path : this.exchange.appRoute
  }

  get query(): Query {
    if (!this.#query) {
      this.#query = parseQuery(this.queryString)
      Reflect.deleteProperty(this.#query, '__proto__')
    }
    return this.#query
  }

  set query(query: Query) {
    this.#query = query
  }

  get context() {
    this.#context ??= parseContext(undefined)
    return this.#context
  }

  /** Throws a 400 failure for a malformed header. */
  receiveContext(): void {
    const header = this.req.headers[contextHeader]
    if (header) this.#context = parseContext(header)
  }

  get locals() {
    this.#locals ??= {}
    return this.#locals
  }

  get traceId() {
    this.#traceId ??= traceIdOf(this.req.headers, this.#context)
    return this.#traceId
  }

  get ip() {
    this.#ip ??= this.surroundings.address.ip(this.req)
    return this.#ip
  }

  get secure() {
    return this.surroundings.address.secure(this.req)
  }

  get clientLeft(): boolean {
    return this.req.socket.destroyed
  }

  get signal(): AbortSignal {
    return this.#abortController().signal
  }

  // Bound, so that an operation can destructure them.
  get readBody() {
    return () => {
      this.#body ??= this.surroundings.bodies.read(this, this.exchange)
      return this.#body
    }
  }

  get readRawBody() {
    return () => {
      this.#rawBody ??= this.surroundings.bodies.readRaw(this, this.exchange)
      return this.#rawBody
    }
  }

  abort(reason: unknown): void {
    this.#abortController().abort(reason)
  }

  onComplete(cleanUp: (outcome: Outcome) => unknown): void {
    if (this.#outcome) {
      this.#cleanUp(cleanUp, this.#outcome)
    } else if (this.#cleanUps) {
      this.#cleanUps.push(cleanUp)
    } else {
      this.#cleanUps = [cleanUp]
      onClose(this.req, this.res, () => runAs(this, () => this.#complete()))
    }
  }

  #abortController(): AbortController {
    if (this.#controller) return this.#controller
    const controller = new AbortController()
    this.#controller = controller
    this.onComplete(({ aborted }) => aborted && controller.abort(new DOMException('the client left', 'AbortError')))
    return controller
  }

  #complete(): void {
    const { res, exchange } = this
    const outcome = {
      status: exchange.headSent ? res.statusCode : undefined,
      // A response counts as finished even when the connection closed during its last write.
      aborted: !res.writableFinished || (this.req.httpVersionMajor === 1 && this.clientLeft),
      error: this.error,
      durationMs: performance.now() - this.startedAt,
    }
    this.#outcome = outcome
    for (const cleanUp of this.#cleanUps ?? []) this.#cleanUp(cleanUp, outcome)
  }

  #cleanUp(cleanUp: (outcome: Outcome) => unknown, outcome: Outcome): void {
    attempt(
      () => cleanUp(outcome),
      (err) => this.surroundings.logger.error({ err, traceId: this.traceId }, 'a completion hook failed'),
    )
  }
}

/** URL parsers disagree on where the path starts in anything odder, such as `http:///a/b`. */
const plainTarget = /^(?:https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?(?:[/?]|$)|(?![a-z][a-z\d+.-]*:))/i

/** By the parser that Koa and Express use, so that all three agree on the path. */
function parseTarget(req: IncomingMessage) {
  if (req.url?.[0] !== '/' && !plainTarget.test(req.url ?? '')) return undefined
  try {
    return parseUrl(req)
  } catch {
    return undefined
  }
}
