import { Readable } from 'node:stream'
import { isStream } from '../../pipeline/reply'
import { toReadable } from '../../pipeline/streams'
import { isRecord } from '../../support/options'
import type { CallHeaders, CallQuery } from './call'
import type { OutboundCall } from './outbound-call'
import { formatQuery } from './url'

export type Payload = string | Uint8Array | AsyncIterable<unknown> | undefined

export const formType = 'application/x-www-form-urlencoded'

// Not `instanceof`: touching these globals loads Node's fetch, and a library may bring its own.
const kindOf = (body: unknown) => (body as { [Symbol.toStringTag]?: string } | null)?.[Symbol.toStringTag]
export const isBlob = (body: unknown): body is Blob => kindOf(body) === 'Blob' || kindOf(body) === 'File'

/** Serialises the body for one attempt, and sets the headers that describe it. */
export function encodeBody(call: OutboundCall, headers: CallHeaders): Payload {
  const { body } = call
  if (body === undefined) return undefined
  const declared = headers['content-type']
  const as = (type: string, payload: Payload) => {
    headers['content-type'] = declared ?? type
    return payload
  }
  if (typeof body === 'string' && declared) return body
  if (body instanceof Uint8Array) return as('application/octet-stream', body)
  if (body instanceof ArrayBuffer) return as('application/octet-stream', new Uint8Array(body))
  if (isStream(body)) {
    if (body === call.spentUpload)
      throw new TypeError(`the body for ${call.label} is a stream, which can be sent only once`)
    return call.plan.relayed ? upload(call, body) : as('application/octet-stream', upload(call, body))
  }
  if (isBlob(body)) {
    headers['content-length'] = String(body.size)
    return as(body.type || 'application/octet-stream', upload(call, body.stream()))
  }
  if (kindOf(body) === 'FormData') {
    const multipart = new Response(body as FormData)
    headers['content-type'] = String(multipart.headers.get('content-type'))
    return upload(call, multipart.body as ReadableStream)
  }
  const isForm = body instanceof URLSearchParams || (isRecord(body) && String(declared).startsWith(formType))
  return isForm ? as(formType, formatQuery(body as CallQuery)) : as('application/json', JSON.stringify(body))
}

/** Takes charge of a stream that the caller gave. Returns the way to close it, whether or not it was ever sent. */
export function adoptUpload({ body, deadline }: OutboundCall): (() => void) | undefined {
  if (!(body instanceof Readable)) return undefined
  body.on('error', (error) => error.name === 'AbortError' || deadline.abort(error))
  return () => body.destroy()
}

/** Touches the source only once there is a connection, so that an attempt which gets none leaves it for the next. */
async function* upload(call: OutboundCall, source: NodeJS.ReadableStream | ReadableStream): AsyncIterable<unknown> {
  call.spentUpload = source
  try {
    call.awaitsUpload = true
    for await (const chunk of toReadable(source).iterator({ destroyOnReturn: !(source instanceof Readable) })) {
      call.awaitsUpload = false
      if (call.plan.relayed) call.deadline.restart()
      yield chunk
      call.awaitsUpload = true
    }
    call.awaitsUpload = false
  } catch (error) {
    // The caller's own failure, which is neither retried nor held against the instance.
    call.deadline.abort(error)
    throw error
  }
}
