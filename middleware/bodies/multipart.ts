import { mkdir } from 'node:fs/promises'
import { Transform } from 'node:stream'
import type { BodyParser, BodySource } from '../pipeline/body-parser'
import type { Invocation } from '../pipeline/invocation'
import { checkFieldSizes, type Limits, tooLarge } from './limits'
import { formidableOptions, translated } from './multipart-rules'
import { asSource } from './plain-formats'
import { checkLength, clientLeft } from './raw-body'
import { Uploads } from './uploads'

/** Resolves to the fields, and sets `invocation.files`. The files go when the response ends, however it does. */
export async function parseMultipart(
  parse: BodyParser,
  source: BodySource,
  invocation: Invocation,
  limits: Limits,
): Promise<unknown> {
  const uploads = new Uploads(limits.directory)
  const interrupted = new Promise<never>((_resolve, reject) => {
    source.on('error', reject)
    invocation.onComplete(() => {
      reject(clientLeft())
      return uploads.remove()
    })
  })
  const read = async () => {
    await mkdir(limits.directory, { recursive: true })
    const fields = await parse('multipart', source, { formidable: formidableOptions(limits, uploads) })
    checkFieldSizes(fields as object, limits)
    invocation.files = await uploads.stored()
    return fields
  }
  try {
    return await Promise.race([read(), interrupted])
  } catch (error) {
    throw translated(error, limits)
  } finally {
    source.destroy()
  }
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
