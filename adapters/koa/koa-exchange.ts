import { finished, Readable } from 'node:stream'
import { AppReply } from '../../middleware/pipeline/app-reply'
import { prepare } from '../../middleware/pipeline/payload'
import type { Pipeline } from '../../middleware/pipeline/pipeline'
import type { PendingReply } from '../../middleware/pipeline/reply'
import { isEventStream } from '../../middleware/pipeline/streams'
import { type Awaitable, andThen } from '../../middleware/support/awaitable'
import { HostExchange } from '../node/host-exchange'
import { parseWithKoaBody } from './koa-body'
import type { KoaContext, KoaExtras } from './koa-types'

/** Replies go through `ctx.body`, so that middleware mounted earlier, such as koa-compress, still applies. */
export class KoaExchange extends HostExchange {
  readonly mountPath: string
  readonly originalUrl: string
  readonly bodyHolder: object
  private downstream: Promise<void> | undefined
  private appIsAtWork = false
  private handedOver = false

  constructor(
    pipeline: Pipeline,
    readonly ctx: KoaContext & KoaExtras,
    private readonly next: () => Promise<unknown>,
  ) {
    super(pipeline, ctx.req, ctx.res)
    this.mountPath = prefixOf(ctx)
    this.originalUrl = ctx.originalUrl
    this.bodyHolder = ctx.request
    // Koa reports here what goes wrong outside the middleware: a failing stream, a body that cannot be serialised.
    ctx.onerror = (error) => error && this.hostFailed(error)
  }

  get appRoute() {
    const route = this.ctx._matchedRoute
    return route === undefined ? undefined : `${prefixOf(this.ctx)}${route}`
  }

  get parseBody() {
    return parseWithKoaBody(this.ctx)
  }

  override send(reply: PendingReply): Awaitable<void> {
    const { ctx, res, hold } = this
    const isAppsOwn = reply instanceof AppReply && !reply.bodyReplaced
    if (this.bypassesKoa) {
      if (!isAppsOwn) ctx.respond = false
      this.handedOver = true
      return andThen(super.send(reply), () => (isAppsOwn ? this.downstream : undefined))
    }
    if (isAppsOwn) {
      if (reply.status !== ctx.status) ctx.status = reply.status
      if (hold) hold.release(reply)
      else if (!res.headersSent) reply.applyHeaders(res)
    } else {
      this.setBody(reply)
    }
    this.handedOver = true
    if (ctx.body instanceof Readable) this.watchStream(ctx.body)
  }

  override dropAppAnswer(): void {
    if (!this.bypassesKoa) this.endHold()
    super.dropAppAnswer()
  }

  /** Listeners of the app's, such as an error tracker, go on hearing of errors. Koa's default would log them twice. */
  notify(error: unknown): void {
    const { app } = this.ctx
    if (app.listeners('error').some((listener) => listener !== app.onerror)) app.emit('error', error, this.ctx)
  }

  protected callApp(): void {
    this.appIsAtWork = true
    this.downstream = this.next().then(
      () => {
        this.appIsAtWork = false
        this.appReturned()
      },
      (error) => {
        this.appIsAtWork = false
        this.appFailed(error)
      },
    )
  }

  /** The app writes by itself, or is still at work and could change `ctx`, or Koa has had its reply already. */
  private get bypassesKoa(): boolean {
    return this.appIsAtWork || this.handedOver || this.ctx.respond === false || this.hold?.hasAnswer === true
  }

  private appReturned(): void {
    const { ctx, res } = this
    // With a hold, an app that writes by itself answers with its first write.
    if (ctx.respond === false && this.hold && !this.handedOver) return
    const isUntouched = ctx.status === 404 && ctx.body == null && !Reflect.get(ctx.response, '_explicitStatus')
    if (isUntouched && ctx.respond !== false && !res.headersSent) this.appPassed()
    else this.appAnswered(new AppReply(res, ctx.body))
  }

  private endHold(): void {
    this.hold?.cancel()
    this.hold = undefined
  }

  private hostFailed(error: Error): void {
    // Koa reports a broken connection too, which does not end the app's work.
    if (this.appIsAtWork && this.req.socket.destroyed) return
    const { body } = this.ctx
    if (!this.pending && !this.handedOver && body instanceof Readable) body.destroy(error)
    else this.appFailed(error)
  }

  private setBody(reply: PendingReply): void {
    const { ctx, res } = this
    this.endHold()
    const payload = prepare(reply, res)
    const [type, length] = [res.getHeader('content-type'), res.getHeader('content-length')]
    ctx.status = reply.status
    ctx.body = payload ?? ''
    // Koa guesses these two whenever a body is set.
    if (type === undefined) res.removeHeader('content-type')
    if (length !== undefined && res.getHeader('content-length') !== length) res.setHeader('Content-Length', length)
  }

  private watchStream(stream: Readable): void {
    // Koa 2 would leave the client waiting on a stream that closes early.
    finished(stream, { writable: false }, (error) => error && !this.res.writableEnded && this.appFailed(error))
    if (!isEventStream(this.res.getHeader('content-type'))) return
    this.ctx.compress = false
    this.res.flushHeaders()
  }
}

const prefixOf = ({ mountPath }: KoaExtras) => (mountPath ? mountPath.replace(/\/$/, '') : '')
