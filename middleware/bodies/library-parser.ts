import type { IncomingMessage } from 'node:http'
import type { BodyParser } from '../pipeline/body-parser'

/** The parsers beneath koa-body, called as it calls them, for the hosts that have none of their own. */
export const parseWithLibraries: BodyParser = async (format, source, { queryString, formidable }) => {
  const req = source as unknown as IncomingMessage
  if (format !== 'multipart') {
    const coBody: typeof import('co-body') = require('co-body')
    return coBody[format](req, { limit: Number.MAX_SAFE_INTEGER, strict: false, queryString })
  }
  const { Formidable }: typeof import('formidable') = require('formidable')
  const [fields] = await new Formidable(formidable).parse(req)
  const entries = Object.entries(fields).map(([name, values = []]) => [name, values.length === 1 ? values[0] : values])
  return Object.fromEntries(entries)
}
