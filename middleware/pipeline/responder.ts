import { type Awaitable, andThen, attempt } from '../support/awaitable'
import { AppReply } from './app-reply'
import { replyToFailure, reportFailure, standardReply } from './failures'
import type { FilterChain } from './filter-chain'
import { dropBodyHeaders } from './payload'
import type { FailureHandler } from './plugins'
import type { PendingReply, Reply } from './reply'
import type { ServerInvocation } from './server-invocation'
import { closeWithResponse, untilStarted } from './streams'

/** The way back: failure handler, response hooks, send. */
export class Responder {
  constructor(private readonly failureHandler: FailureHandler | undefined) {}

  answer(invocation: ServerInvocation, filters: FilterChain, reply: Reply): Awaitable<void> {
    if (!reply.streaming) return this.finish(invocation, filters, reply)
    closeWithResponse(invocation, reply.body)
    const started = attempt(
      () => (invocation.exchange.headSent ? reply : untilStarted(reply)),
      (error) => this.replyTo(error, invocation),
    )
    return andThen(started, (ready) => this.finish(invocation, filters, ready))
  }

  fail(invocation: ServerInvocation, filters: FilterChain, error: unknown): Awaitable<void> {
    if (invocation.exchange.headSent) return this.cut(invocation, error)
    return andThen(this.replyTo(error, invocation), (reply) => this.finish(invocation, filters, reply))
  }

  /** For a failure once the hooks have run, so that none runs twice. */
  failLate(invocation: ServerInvocation, error: unknown): Awaitable<void> {
    if (invocation.exchange.headSent || invocation.clientLeft) return this.cut(invocation, error)
    const send = (reply: Reply) => {
      invocation.exchange.dropAppAnswer()
      dropBodyHeaders(invocation.res)
      return invocation.exchange.send(reply as PendingReply)
    }
    return attempt(
      () => andThen(replyToFailure(error, invocation, this.failureHandler), send),
      (again) =>
        attempt(
          () => (invocation.exchange.headSent ? this.cut(invocation, again) : send(standardReply(again, invocation))),
          (last) => this.cut(invocation, last),
        ),
    )
  }

  /** No status can be sent any more. Closing tells the client that the body is not whole. */
  cut(invocation: ServerInvocation, error: unknown): void {
    reportFailure(error, invocation)
    if (!invocation.res.writableEnded) invocation.res.destroy()
  }

  /** Whoever failed may have described a body of its own on the response. */
  private replyTo(error: unknown, invocation: ServerInvocation): Awaitable<Reply> {
    dropBodyHeaders(invocation.res)
    return replyToFailure(error, invocation, this.failureHandler)
  }

  private finish(invocation: ServerInvocation, filters: FilterChain, reply: Reply): Awaitable<void> {
    if (!(reply instanceof AppReply)) invocation.exchange.dropAppAnswer()
    if (!filters.watchesResponse) return this.send(invocation, reply as PendingReply)
    const own = (made: Reply) => (made as PendingReply).forResponse(invocation.res)
    const fail = (error: unknown) => {
      invocation.exchange.dropAppAnswer()
      return andThen(this.replyTo(error, invocation), own)
    }
    return andThen(filters.respond(invocation, own(reply), fail), (final) => {
      // Again, since a route that is still at work may have set headers while the hooks ran.
      if (!(final instanceof AppReply)) invocation.exchange.dropAppAnswer()
      if (final.streaming) closeWithResponse(invocation, final.body)
      return this.send(invocation, final)
    })
  }

  private send(invocation: ServerInvocation, reply: PendingReply): Awaitable<void> {
    // Someone wrote to `invocation.res` directly, and that is the answer.
    if (invocation.exchange.headSent && !(reply instanceof AppReply)) return
    return attempt(
      () => invocation.exchange.send(reply),
      (error) => this.failLate(invocation, error),
    )
  }
}
