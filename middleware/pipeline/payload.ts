import type { ServerResponse } from 'node:http'
import type { Readable } from 'node:stream'
import { isStream, type PendingReply } from './reply'
import { toReadable } from './streams'

export type Payload = string | Buffer | Readable | undefined

/** Serialises a reply, and puts its status and headers on the response. */
export function prepare(reply: PendingReply, res: ServerResponse): Payload {
  const { status } = reply
  if (!Number.isInteger(status) || status < 200 || status > 599)
    throw new RangeError(`${status} is no status for a reply`)
  const hasNoBody = status === 204 || status === 205 || status === 304
  const [payload, contentType] = hasNoBody ? [] : serialise(reply.body, reply.alwaysJson)
  reply.applyHeaders(res)
  setStatus(res, status)
  if (contentType && !res.hasHeader('content-type')) res.setHeader('Content-Type', contentType)
  if (status === 204 || status === 304) {
    removeHeaders(res, ['content-type', 'content-length', ...ofChunkedBodies])
  } else if (typeof payload === 'string' || payload instanceof Buffer) {
    setLength(res, Buffer.byteLength(payload))
  } else if (payload === undefined && !(res.req.method === 'HEAD' && res.hasHeader('content-length'))) {
    setLength(res, 0)
  }
  return payload
}

const ofChunkedBodies = ['transfer-encoding', 'trailer']

function setLength(res: ServerResponse, length: number): void {
  removeHeaders(res, ofChunkedBodies)
  res.setHeader('Content-Length', length)
}

function serialise(body: unknown, alwaysJson: boolean): [Payload?, string?] {
  if (body === undefined || (body === null && !alwaysJson)) return []
  if (typeof body === 'string' && !alwaysJson) return [body, 'text/plain; charset=utf-8']
  if (body instanceof Uint8Array)
    return [Buffer.from(body.buffer, body.byteOffset, body.length), 'application/octet-stream']
  if (isStream(body)) return [toReadable(body), 'application/octet-stream']
  return [JSON.stringify(body), 'application/json; charset=utf-8']
}

export function setStatus(res: ServerResponse, status: number): void {
  if (res.statusCode === status) return
  res.statusCode = status
  // An empty phrase makes Node pick the one for the new status.
  if (res.statusMessage) res.statusMessage = ''
}

const aboutTheBody = [
  ...['type', 'length', 'encoding', 'language', 'range', 'disposition', 'location'].map((name) => `content-${name}`),
  ...ofChunkedBodies,
  ...['accept-ranges', 'etag', 'last-modified', 'expires', 'location'],
]

/** Forgets an answer that will not be sent. Headers about the site, such as helmet's, stay. */
export function dropBodyHeaders(res: ServerResponse): void {
  if (res.headersSent) return
  removeHeaders(res, aboutTheBody)
  if (/max-?age|immutable/i.test(String(res.getHeader('cache-control')))) res.removeHeader('cache-control')
}

function removeHeaders(res: ServerResponse, names: readonly string[]): void {
  // Node takes the removal of a framing header as an order never to send it, even when it was not set.
  for (const name of names) if (res.hasHeader(name)) res.removeHeader(name)
}
