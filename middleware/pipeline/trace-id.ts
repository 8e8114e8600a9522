import { randomUUID } from 'node:crypto'
import type { IncomingHttpHeaders } from 'node:http'
import { contextHeader, parseContext } from './context-header'

/** The trace id's key in the invocation context. */
export const traceIdKey = 'X-B3-TraceId'

export const newTraceId = () => randomUUID().replaceAll('-', '')

/** W3C Trace Context: version 00 ends after the flags, later ones may go on, and ids of zeros are invalid. */
const traceparent = /^(?!ff|00.{54})[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:-|$)/

/** The caller's id, if it is fit for logs and headers, or else a new one. */
export function traceIdOf(headers: IncomingHttpHeaders, context: Readonly<Record<string, string>> | undefined): string {
  return (
    traceparent.exec(String(headers.traceparent))?.[1] ??
    ifPlain(headers['x-b3-traceid']) ??
    ifPlain(context?.[traceIdKey] ?? idInContextHeader(headers)) ??
    newTraceId()
  )
}

const ifPlain = (id: unknown) => (typeof id === 'string' && /^[\w-]{1,64}$/.test(id) ? id : undefined)

/** A request that CORS or the lifecycle refuses never has its context read. */
function idInContextHeader(headers: IncomingHttpHeaders): string | undefined {
  const header = headers[contextHeader]
  try {
    return header && parseContext(header)[traceIdKey]
  } catch {
    // The failure that names the malformed header needs an id too.
    return undefined
  }
}
