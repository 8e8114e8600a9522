import type { ClientLog, ClientLogEntry } from '../../access-log/client-log'
import { isStream, type Reply } from '../../pipeline/reply'
import { isThenable } from '../../support/awaitable'
import type { Balancer } from '../balancing/balancer'
import { RemoteException } from '../remote-exception'
import type { ClientFilters } from './client-filters'
import type { OutboundCall } from './outbound-call'
import type { Transport } from './transport'

export interface AttemptParts {
  readonly transport: Transport
  readonly filters: ClientFilters
  /** Nothing for a plain URL. */
  readonly balancer: Balancer | undefined
  readonly log: ClientLog | undefined
}

/** Sends a call, and again where that is safe. Resolves to the last answer, whatever its status. */
export async function runAttempts(call: OutboundCall, parts: AttemptParts): Promise<Reply> {
  const { transport, filters, balancer, log } = parts
  const { headers, context, body, deadline, policy } = call
  const tried: string[] = []
  try {
    for (let retries = 0; ; retries++) {
      call.reported = false
      if (balancer && (retries === 0 || retries > policy.retryOnSame)) {
        const chosen = balancer.choose(call, tried)
        call.instance = isThenable(chosen) ? await chosen : chosen
        call.origin = call.instance.endpoint.origin
      }
      if (tried.includes(call.origin as string)) await pause(call)
      tried.push(call.origin as string)
      call.attempt++
      call.headers = { ...headers }
      call.context = { ...context }
      call.body = body
      call.error = undefined
      call.sent = false
      const filtered = filters.beforeSend(call)
      if (filtered) await filtered
      deadline.throwIfAborted()

      const startedAt = performance.now()
      let answer: Reply | undefined
      try {
        answer = await transport.send(call)
      } catch (error) {
        call.error = error
      }
      balancer?.record(call, answer, performance.now() - startedAt)
      log?.record(logEntryOf(call, answer, startedAt))
      const seen = answer ? filters.afterReceive(call, answer) : filters.afterFailure(call, call.error)
      if (seen) await seen

      if (retries >= policy.retryOnSame + policy.retryOnNext || !mayRetry(call, answer, body)) {
        if (answer) return answer
        throw call.error
      }
      call.download?.destroy()
    }
  } finally {
    // A handler may call again, and the fallback's cache goes by these.
    call.headers = headers
    call.context = context
    call.body = body
  }
}

function mayRetry(call: OutboundCall, answer: Reply | undefined, body: unknown): boolean {
  const code = call.error instanceof RemoteException ? call.error.code : undefined
  const isPassing = answer ? answer.status === 503 : code === 'connection_failed' || code === 'overloaded'
  if (!isPassing || call.deadline.aborted) return false
  return !call.sent || (call.isIdempotent && !isStream(body))
}

/** Gives an instance a moment before it is asked again. */
function pause({ deadline, policy }: OutboundCall): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, policy.retryDelay)
    deadline.onAbort((reason) => {
      clearTimeout(timer)
      reject(reason)
    })
  })
}

function logEntryOf(call: OutboundCall, answer: Reply | undefined, startedAt: number): ClientLogEntry {
  const [path = '', ...query] = call.path.split('?')
  return {
    method: call.method,
    host: String(call.origin).replace(/^\w+:\/\//, ''),
    path,
    query: query.join('?'),
    route: call.route,
    status: answer?.status,
    startedAt,
    requestHeaders: call.headers,
    responseHeaders: answer?.getHeaders(),
    context: call.context,
    traceId: call.traceId,
  }
}
