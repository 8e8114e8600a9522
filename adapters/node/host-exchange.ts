import type { IncomingMessage, ServerResponse } from 'node:http'
import { AppReply } from '../../middleware/pipeline/app-reply'
import type { Exchange } from '../../middleware/pipeline/exchange'
import { dropBodyHeaders } from '../../middleware/pipeline/payload'
import type { Pipeline } from '../../middleware/pipeline/pipeline'
import type { PendingReply, Reply } from '../../middleware/pipeline/reply'
import type { Awaitable } from '../../middleware/support/awaitable'
import { headSent, ResponseHold } from './response-hold'
import { writeReply } from './write-reply'

/** What the exchanges of all hosts share: asking the app once, and holding or dropping its answer. */
export abstract class HostExchange implements Exchange {
  abstract readonly mountPath: string
  abstract readonly originalUrl: string
  abstract readonly bodyHolder: object
  abstract readonly appRoute: string | undefined
  protected hold: ResponseHold | undefined
  protected appWasAsked = false
  protected pending: { resolve(reply: Reply): void; reject(error: unknown): void; unanswered(): Error } | undefined

  constructor(
    protected readonly pipeline: Pipeline,
    readonly req: IncomingMessage,
    readonly res: ServerResponse,
  ) {}

  get mountPattern(): string {
    return this.mountPath
  }

  get headSent(): boolean {
    return this.hold ? headSent(this.res) : this.res.headersSent
  }

  runApp(hold: boolean, unanswered: () => Error): Promise<Reply> {
    if (this.appWasAsked) throw new Error('next() reached the app twice, but the app can answer a request only once')
    this.appWasAsked = true
    return new Promise((resolve, reject) => {
      this.pending = { resolve, reject, unanswered }
      if (hold) this.hold = this.createHold((reply) => this.appAnswered(reply))
      this.callApp()
    })
  }

  /** The app threw, rejected or passed an error on. */
  appFailed(error: unknown): void {
    const { pending } = this
    this.pending = undefined
    if (pending) pending.reject(error)
    else if (this.hold?.isHolding) this.pipeline.cut(this, error)
    // `stream.pipeline` tells the app that the source of its dropped answer was closed, which is no failure.
    else if (!(this.hold?.isDropped && isPrematureClose(error))) this.pipeline.failLate(this, error)
  }

  /** The request has come out at the far end of the app. */
  appPassed(): void {
    if (this.pending && !this.res.headersSent) this.appFailed(this.pending.unanswered())
  }

  dropAppAnswer(): void {
    if (!this.appWasAsked || this.headSent) return
    this.hold?.drop(() => this.appCameLate())
    dropBodyHeaders(this.res)
  }

  send(reply: PendingReply): Awaitable<void> {
    if (reply instanceof AppReply && !reply.bodyReplaced) return this.hold?.release(reply)
    return writeReply(reply, this.res, this.hold)
  }

  protected appAnswered(reply: Reply): void {
    this.pending?.resolve(reply)
    this.pending = undefined
  }

  /** The app has finished after its answer was dropped. Whoever still waits for it learns that the work is over. */
  protected appCameLate(): void {
    if (this.pending) this.appFailed(new DOMException('the answer came too late', 'AbortError'))
  }

  protected createHold(onAnswer: (reply: AppReply) => void): ResponseHold {
    return new ResponseHold(this.res, onAnswer)
  }

  protected abstract callApp(): void
}

const isPrematureClose = (error: unknown) =>
  (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_STREAM_PREMATURE_CLOSE'
