import { type Awaitable, andThen } from '../support/awaitable'
import { checkPlugin, is } from '../support/options'
import type { Invocation } from './invocation'
import { type Placed, place, placementRules } from './placement'
import type { Dispatcher, Handler, Next, RestDispatcher } from './plugins'
import { isReply, type PendingReply, type Reply } from './reply'
import type { ServerInvocation } from './server-invocation'
import { closeWithResponse } from './streams'

/** `hold` says that something on the way back wants to see the app's answer before it is sent. */
export type Step = (invocation: ServerInvocation, hold: boolean) => Awaitable<Reply>

export function placeDispatcher(dispatcher: Dispatcher, option: string): Placed<Dispatcher> {
  checkPlugin(option, dispatcher, { ...placementRules, dispatch: is.required(is.function) })
  return place(dispatcher, option)
}

export function checkHandler(handler: Handler, option: string): void {
  checkPlugin(option, handler, { name: is.required(is.text), handle: is.required(is.function) })
}

export function handlerStep(handler: Handler, rest: Step): Step {
  return (invocation) => replyFrom(`handler ${handler.name}`, handler.handle(invocation, nextOf(rest, invocation)))
}

export function dispatcherStep({ plugin, name, applies }: Placed<Dispatcher>, rest: Step): Step {
  return (invocation, hold) => {
    if (applies && !applies(asJudged(invocation))) return rest(invocation, hold)
    return replyFrom(`dispatcher ${name}`, plugin.dispatch(invocation, nextOf(rest, invocation)))
  }
}

/** Auth judges an operation's request by one spelling of its path, so no other may bring it to a dispatcher. */
function asJudged(invocation: Invocation): Invocation {
  if (!invocation.operation || invocation.spellings.length === 1) return invocation
  return Object.create(invocation, { spellings: { value: [invocation.path] } })
}

export function restStep(dispatcher: RestDispatcher, rest: Step): Step {
  return (invocation, hold) => (invocation.operation ? dispatcher.serve(invocation) : rest(invocation, hold))
}

function nextOf(rest: Step, invocation: ServerInvocation): Next {
  const handOver = (reply: Reply) => {
    // The caller may take its time over the reply, or drop it.
    if (reply.streaming) closeWithResponse(invocation, reply.body)
    return (reply as PendingReply).forResponse(invocation.res)
  }
  return () => {
    const result = (async () => andThen(rest(invocation, true), handOver))()
    // A handler that drops this promise must not take the process down with an unhandled rejection.
    result.catch(() => {})
    return result
  }
}

function replyFrom(who: string, result: Awaitable<Reply>): Awaitable<Reply> {
  return andThen(result, (value) => {
    if (isReply(value)) return value
    throw new TypeError(`${who} must return a Reply: reply(status, body), or the result of next()`)
  })
}
