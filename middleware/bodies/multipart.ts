import { mkdir } from 'node:fs/promises'
import type { BodyParser, BodySource } from '../pipeline/body-parser'
import type { Invocation } from '../pipeline/invocation'
import { checkFieldSizes, type Limits } from './limits'
import { formidableOptions, translated } from './multipart-rules'
import { clientLeft } from './raw-body'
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
