import type { Exchange } from '../pipeline/exchange'
import type { UploadedFile } from '../pipeline/invocation'
import { isRecord } from '../support/options'

/** What the hosts' body parsers leave behind. */
interface Holder {
  body?: unknown
  rawBody?: unknown
  file?: unknown
  files?: unknown
  _body?: boolean
  param?: unknown
}

/** The value that the app's parser made of a body. */
export function keptBody(exchange: Exchange): unknown {
  const { body } = exchange.bodyHolder as Holder
  if (body !== undefined && !isPlaceholder(exchange)) return body
  return keptBytes(exchange)
}

/** The bytes of a body that the app has read. */
export function keptBytes({ bodyHolder }: Exchange): Buffer {
  const { body, rawBody } = bodyHolder as Holder
  if (typeof rawBody === 'string') return Buffer.from(rawBody)
  const bytes = [rawBody, body].find(Buffer.isBuffer)
  if (bytes) return bytes
  throw new Error(
    'the request body has been read already, and was not kept. ' +
      'Mount combware ahead of what reads it, or leave the bytes in rawBody',
  )
}

/** Express 4, the only host with `req.param`, has parsers that set `body = {}` even when they read nothing. */
function isPlaceholder({ bodyHolder, req }: Exchange): boolean {
  const { body, _body: wasParsed, param } = bodyHolder as Holder
  if (typeof param !== 'function' || wasParsed || req.headers['content-length'] === '2') return false
  // multer's has no prototype.
  return isRecord(body) && Object.getPrototypeOf(body) !== null && Object.keys(body).length === 0
}

/** The uploads that koa-body or multer have put on disk. Removing them is the app's business. */
export function keptFiles({ bodyHolder }: Exchange): UploadedFile[] {
  const { file, files } = bodyHolder as Holder
  const byField = [['', file] as const, ...Object.entries(files ?? {})]
  return byField.flatMap(([field, some]) =>
    [some]
      .flat()
      .filter(isRecord)
      .filter(({ path, filepath }) => typeof (filepath ?? path) === 'string')
      .map((each) => ({
        field: String(each.fieldname ?? field),
        filename: String(each.originalFilename ?? each.originalname ?? ''),
        contentType: String(each.mimetype),
        size: Number(each.size),
        path: String(each.filepath ?? each.path),
      })),
  )
}
