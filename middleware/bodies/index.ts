import type { PartContext } from '../part'
import type { BodyFormat } from '../pipeline/body-parser'
import type { BodyReader, Exchange } from '../pipeline/exchange'
import type { Invocation } from '../pipeline/invocation'
import { failure } from '../pipeline/invocation-exception'
import { keptBody, keptBytes, keptFiles } from './app-body'
import { charsetOf, codingOf, decompress } from './decoding'
import { carriesBody, formatOf, mediaTypes } from './formats'
import { parseWithLibraries } from './library-parser'
import { type BodyOptions, type Limits, resolveLimits } from './limits'
import { parseMultipart } from './multipart'
import { parsePlain, withoutProto } from './plain-formats'
import { isConsumed, peekBody } from './raw-body'
import { meteredSource, sourceOf } from './source'

export interface BodyChassisOptions {
  /** Limits for the bodies that operations and `readBody()` read. The app's own routes are not affected. */
  bodies?: BodyOptions
}
export const bodyOptionNames = ['bodies'] as const

export function createBodyReader({ bodies = {} }: BodyChassisOptions, { settings }: PartContext): BodyReader {
  const limits = resolveLimits(bodies, settings)
  return {
    async read(invocation, exchange) {
      if (!carriesBody(invocation.req)) return undefined
      const read = isConsumed(invocation.req) ? reuse : readAfresh
      invocation.body = await read(invocation, exchange, limits.current)
      return invocation.body
    },
    async readRaw(invocation, exchange) {
      if (!carriesBody(invocation.req)) return Buffer.alloc(0)
      return isConsumed(invocation.req) ? keptBytes(exchange) : peekBody(invocation, limits.current.body)
    },
  }
}

async function readAfresh(invocation: Invocation, exchange: Exchange, limits: Limits): Promise<unknown> {
  const { req, operation } = invocation
  const format = formatOf(req)
  const coding = codingOf(req)
  // Only the user's operations take large uploads. Anywhere else the bytes must be kept for the app.
  if (format === 'multipart' && !coding && operation && !operation.builtIn) {
    return parseMultipart(parserOf(exchange), meteredSource(invocation, limits.upload), invocation, limits)
  }
  // A chunked request without a type may yet turn out to be empty.
  if (!format && (req.headers['content-type'] || req.headers['content-length'])) throw unsupported()
  const sent = await invocation.readRawBody()
  if (sent.length === 0) return undefined
  if (!format) throw unsupported()
  const bytes = coding ? await decompress(sent, coding, limits.body) : sent
  const body = await parseBytes(format, bytes, invocation, exchange, limits)
  Reflect.set(exchange.bodyHolder, 'body', body)
  return body
}

function reuse(invocation: Invocation, exchange: Exchange, limits: Limits): unknown {
  const body = keptBody(exchange)
  const format = formatOf(invocation.req)
  if (!Buffer.isBuffer(body)) {
    invocation.files = keptFiles(exchange)
    return withoutProto(body)
  }
  if (!format) throw unsupported()
  return parseBytes(format, body, invocation, exchange, limits)
}

function parseBytes(format: BodyFormat, bytes: Buffer, invocation: Invocation, exchange: Exchange, limits: Limits) {
  const { req } = invocation
  if (bytes.length === 0) return undefined
  return format === 'multipart'
    ? parseMultipart(parserOf(exchange), sourceOf(bytes, req.headers['content-type']), invocation, limits)
    : parsePlain(parserOf(exchange), format, { bytes, charset: charsetOf(req) }, limits)
}

const parserOf = (exchange: Exchange) => exchange.parseBody ?? parseWithLibraries

function unsupported(): Error {
  const types = Object.values(mediaTypes).map(([first]) => first)
  return failure('unsupported_media_type', `the Content-Type of the body must be one of: ${types.join(', ')}`)
}
