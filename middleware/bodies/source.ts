import { Readable, Transform } from 'node:stream'
import type { BodySource } from '../pipeline/body-parser'
import type { Invocation } from '../pipeline/invocation'
import { tooLarge } from './limits'
import { checkLength } from './raw-body'

export function sourceOf(bytes: Buffer, contentType: string | undefined): BodySource {
  const stream = new Readable({ read() {} })
  stream.push(bytes)
  stream.push(null)
  return asSource(stream, contentType)
}

/** The request as it arrives, up to a limit. Once the source is closed, the rest of the request is discarded. */
export function meteredSource({ req }: Invocation, limit: number): BodySource {
  checkLength(req, limit)
  let size = 0
  const meter = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      size += chunk.length
      done(size > limit ? tooLarge('the body', limit) : null, chunk)
    },
  })
  meter.on('close', () => req.unpipe(meter).resume())
  return asSource(req.pipe(meter), req.headers['content-type'])
}

function asSource(stream: Readable, contentType: string | undefined): BodySource {
  const headers = { 'content-type': contentType, 'transfer-encoding': 'chunked' }
  return Object.assign(stream, { method: 'POST' as const, headers })
}
