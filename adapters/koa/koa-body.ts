import type { BodyParser, ParserOptions } from '../../middleware/pipeline/body-parser'
import type { KoaContext } from './koa-types'

type Middleware = (ctx: object, next: () => undefined) => Promise<unknown>

const parsers = new WeakMap<ParserOptions, Middleware>()

/** Runs koa-body on a view of the context, so that the request itself stays unread for the app. */
export function parseWithKoaBody(ctx: KoaContext): BodyParser {
  return async (_format, source, options) => {
    const req = { value: source }
    const request: { body?: unknown } = Object.create(ctx.request, { req, body: { writable: true } })
    await parserFor(options)(Object.create(ctx, { req, request: { value: request } }), () => undefined)
    return request.body
  }
}

function parserFor(options: ParserOptions): Middleware {
  const known = parsers.get(options)
  if (known) return known
  const { koaBody } = require('koa-body') as { koaBody(options: object): Middleware }
  const limit = Number.MAX_SAFE_INTEGER
  const limits = { jsonLimit: limit, formLimit: limit, textLimit: limit }
  const parser = koaBody({ ...options, ...limits, jsonStrict: false, multipart: true })
  parsers.set(options, parser)
  return parser
}
