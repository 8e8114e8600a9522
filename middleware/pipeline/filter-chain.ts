import { type Awaitable, attempt, isThenable } from '../support/awaitable'
import { ConfigError } from '../support/config-error'
import { checkPlugin, is } from '../support/options'
import type { Invocation } from './invocation'
import { type Placed, place, placementRules } from './placement'
import type { HttpServerFilter } from './plugins'
import { isReply, type PendingReply, type Reply } from './reply'

const hooks = ['afterReceiveRequest', 'beforeSendResponse', 'afterComplete'] as const

export function placeFilter(filter: HttpServerFilter, option: string): Placed<HttpServerFilter> {
  checkPlugin(option, filter, {
    ...placementRules,
    afterReceiveRequest: is.function,
    beforeSendResponse: is.function,
    afterComplete: is.function,
  })
  if (!hooks.some((hook) => filter[hook]))
    throw new ConfigError(`${option} does nothing. Give it one of ${hooks.join(', ')}`)
  return place(filter, option)
}

/** The filters that apply to a request, in running order. */
export class FilterChain {
  private readonly onRequest: HttpServerFilter[]
  private readonly onResponse: HttpServerFilter[]
  private readonly onComplete: HttpServerFilter[]

  constructor(filters: readonly HttpServerFilter[]) {
    this.onRequest = filters.filter((filter) => filter.afterReceiveRequest)
    this.onResponse = filters.filter((filter) => filter.beforeSendResponse)
    this.onComplete = filters.filter((filter) => filter.afterComplete)
  }

  get watchesResponse(): boolean {
    return this.onResponse.length > 0
  }

  watchCompletion(invocation: Invocation): void {
    for (const filter of this.onComplete)
      invocation.onComplete((outcome) => filter.afterComplete?.(invocation, outcome))
  }

  /** The first filter's answer, or nothing when all let the request pass. */
  receive(invocation: Invocation, from = 0): Awaitable<Reply | undefined> {
    for (let at = from; at < this.onRequest.length; at++) {
      const result = this.onRequest[at]?.afterReceiveRequest?.(invocation)
      if (result === undefined) continue
      if (isThenable(result)) return result.then((value) => answerIn(value) ?? this.receive(invocation, at + 1))
      if (answerIn(result)) return result
    }
    return undefined
  }

  /** A hook that throws hands the later hooks a failure in place of the reply. */
  respond(
    invocation: Invocation,
    reply: PendingReply,
    fail: (error: unknown) => Awaitable<PendingReply>,
    at = 0,
  ): Awaitable<PendingReply> {
    const filter = this.onResponse[at]
    if (!filter) return reply
    const goOn = (current: PendingReply) => this.respond(invocation, current, fail, at + 1)
    const result = attempt(() => {
      const done = filter.beforeSendResponse?.(invocation, reply)
      return isThenable(done) ? done.then(() => reply) : reply
    }, fail)
    return isThenable(result) ? result.then(goOn) : goOn(result)
  }
}

function answerIn(result: unknown): Reply | undefined {
  if (isReply(result)) return result
  // Whoever returns one of these means to refuse, so the request must not go on.
  if (result === false || result instanceof Error || (typeof result === 'object' && result && 'status' in result)) {
    throw new TypeError('afterReceiveRequest must return nothing, or a Reply made with reply(status, body)')
  }
  return undefined
}
