import type { EventEmitter } from 'node:events'
import querystring from 'node:querystring'
import { failure, InvocationException } from '../pipeline/invocation-exception'
import { type Limits, tooLarge, tooMany } from './limits'
import type { Uploads } from './uploads'

/** What formidable shows to a plugin. */
interface Form extends EventEmitter {
  _parser: EventEmitter | null
  _error(error: Error): void
  _handlePart(part: Part): Promise<void>
  onPart(part: Part): unknown
}

interface Part {
  name: string | null
  originalFilename: string | null
  mimetype: string | null
  transferEncoding: string
  headers: Record<string, string | undefined>
}

/** formidable's options for one request. */
export function formidableOptions(limits: Limits, uploads: Uploads): object {
  const { multipart } = require('formidable') as { multipart(form: Form, options: object): void }
  let current: Part

  // The only plugin, since the others claim any Content-Type whose boundary holds a word such as "json".
  function plugin(form: Form, options: object): void {
    multipart(form, options)
    boundHeaders(form, limits.partHeaders)
    form.once('error', () => form._parser?.removeAllListeners('data'))
    let parts = 0
    form.onPart = (part) => {
      if (++parts > limits.fields + limits.files) return form._error(tooMany('fields', limits.fields))
      if (part.name === null) return form._error(failure('bad_body', 'a part of the multipart body has no name'))
      current = classified(part)
      return part.name === '__proto__' ? undefined : form._handlePart(part)
    }
  }

  return {
    enabledPlugins: [plugin],
    maxFields: limits.fields,
    maxFieldsSize: limits.body,
    maxFiles: limits.files,
    maxFileSize: limits.fileSize,
    maxTotalFileSize: Infinity,
    allowEmptyFiles: true,
    minFileSize: 0,
    filename: () => 'unused',
    fileWriteStreamHandler: () =>
      uploads.open({
        field: String(current.name),
        filename: current.originalFilename ?? '',
        contentType: String(current.mimetype),
      }),
  }
}

/** formidable collects a part's headers without a bound, and then searches them in quadratic time. */
function boundHeaders(form: Form, limit: number): void {
  let size = 0
  form._parser?.prependListener('data', ({ name, start, end }: { name: string; start: number; end: number }) => {
    if (name === 'partBegin') size = 0
    else if (name === 'headerField' || name === 'headerValue') size += end - start
    if (size > limit) form._error(tooLarge("a part's header", limit))
  })
}

/** To formidable a file is a part with a Content-Type, but Java and .NET clients put one on fields too. */
function classified(part: Part): Part {
  part.originalFilename ??= extendedFilename(part.headers['content-disposition'] ?? '')
  const isFile = part.originalFilename !== null || part.mimetype === 'application/octet-stream'
  part.mimetype = isFile ? part.mimetype || 'application/octet-stream' : null
  // It would take `8bit` for a field's charset, and throw where nobody can catch it.
  part.transferEncoding = 'utf-8'
  return part
}

function extendedFilename(disposition: string): string | null {
  const encoded = /;\s*filename\*=utf-8'[^']*'([^;\s]*)/i.exec(disposition)?.[1]
  if (encoded === undefined) return null
  return querystring.unescape(encoded)
}

/** The failure for one of formidable's errors. What is not the client's doing stays as it is. */
export function translated(error: unknown, limits: Limits): unknown {
  if (error instanceof InvocationException) return error
  const { errors }: typeof import('formidable') = require('formidable')
  switch ((error as { code?: unknown }).code) {
    case errors.maxFieldsExceeded:
      return tooMany('fields', limits.fields)
    case errors.maxFilesExceeded:
      return tooMany('files', limits.files)
    case errors.maxFieldsSizeExceeded:
      return tooLarge('the text of the fields', limits.body)
    case errors.biggerThanMaxFileSize:
      return tooLarge('a file', limits.fileSize)
    case errors.missingMultipartBoundary:
      return failure('bad_body', 'the Content-Type names no multipart boundary')
    case errors.malformedMultipart:
      return failure('bad_body', 'the multipart body is malformed, or ends before its last boundary')
    case errors.unknownTransferEncoding:
      return failure('bad_body', 'a part of the multipart body has an unknown Content-Transfer-Encoding')
    default:
      return error
  }
}
