import { createHash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { jsonReply, type PendingReply, type Reply } from '../../pipeline/reply'
import { traceIdKey } from '../../pipeline/trace-id'
import type { OutboundCall } from '../client/outbound-call'
import { isSuccess } from '../client/received-reply'
import { RemoteException } from '../remote-exception'

const cacheBounds = { max: 1000, maxSize: 8 * 1024 * 1024 }

/** Stands in for a call that got no answer, or a 5xx. A 4xx is an answer. */
export class Fallbacks {
  /** The JSON of last answers, for the `fromCache` policy. */
  private cache: LRUCache<string, string> | undefined

  remember(call: OutboundCall, answer: Reply): void {
    if (!isSuccess(answer.status) || !(answer as PendingReply).alwaysJson) return
    const key = cacheKey(call)
    if (key === undefined) return
    this.cache ??= new LRUCache({ ...cacheBounds, sizeCalculation: (json) => json.length })
    this.cache.set(key, JSON.stringify(answer.body ?? null))
  }

  /** Throws the error again where no fallback applies. */
  async replace(call: OutboundCall, error: unknown): Promise<Reply> {
    const { plan, options, policy } = call
    const isAnswer = error instanceof RemoteException && error.code === 'error_status' && error.status < 500
    // What stands in for a body of JSON is of no use to the reader of a stream.
    const fallback =
      options.fallback ?? (plan.internal || options.responseType === 'stream' ? undefined : policy.fallback)
    if (!fallback || !(error instanceof RemoteException) || isAnswer) throw error
    if (fallback !== 'fromCache') return jsonReply(200, await fallback(error, call))
    return jsonReply(200, JSON.parse(this.cache?.get(cacheKey(call) ?? '') ?? 'null'))
  }
}

/** All that may shape an answer, so that nobody gets one made for another. Nothing unless the body is plain data. */
function cacheKey({ label, method, path, body, headers, context, invocation, options }: OutboundCall) {
  const isData = typeof body !== 'object' || Array.isArray(body) || body?.constructor === Object
  if (!isData) return undefined
  const { principal, issuer } = invocation?.subject ?? {}
  // The app may have a login of its own, which a client filter passes on.
  const { authorization, cookie } = invocation?.req.headers ?? {}
  const user = [principal, issuer, authorization, cookie]
  const shared = { ...context, [traceIdKey]: undefined }
  const request = [label, options.version, method, path, body, headers, shared, user]
  return createHash('sha256').update(JSON.stringify(request)).digest('base64')
}
