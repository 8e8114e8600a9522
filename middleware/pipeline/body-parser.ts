import type { IncomingHttpHeaders } from 'node:http'
import type { Readable } from 'node:stream'

export type BodyFormat = 'json' | 'form' | 'text' | 'multipart'

/** Stands in for the request. Its bytes are within the limits, and not compressed. */
export interface BodySource extends Readable {
  readonly method: 'POST'
  readonly headers: IncomingHttpHeaders
}

/** In koa-body's terms. The same object comes again for the same settings, so what is built from it can be kept. */
export interface ParserOptions {
  /** For qs. */
  readonly queryString?: object
  readonly formidable?: object
}

/** Resolves to the value of a body: any JSON, the text, or a form's fields. It enforces no limit of its own. */
export type BodyParser = (format: BodyFormat, source: BodySource, options: ParserOptions) => Promise<unknown>
