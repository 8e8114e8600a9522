import { randomUUID } from 'node:crypto'
import type { IncomingHttpHeaders } from 'node:http'

/** The trace id's key in the invocation context. */
export const traceIdKey = 'X-B3-TraceId'

export const newTraceId = () => randomUUID().replaceAll('-', '')

/** The caller's id, if it is fit for logs and headers, or else a new one. */
export function traceIdOf(headers: IncomingHttpHeaders, context: Readonly<Record<string, string>> | undefined): string {
  const w3c = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-[\da-f]{16}-[\da-f]{2}/.exec(String(headers.traceparent))?.[1]
  return w3c ?? [headers['x-b3-traceid'], context?.[traceIdKey]].find(isPlainId) ?? newTraceId()
}

const isPlainId = (id: unknown): id is string => typeof id === 'string' && /^[\w-]{1,64}$/.test(id)
