import type { BodyParser, ParserOptions } from '../../middleware/pipeline/body-parser'
import type { KoaContext } from './koa-types'

type Middleware = (ctx: object, next: () => undefined) => Promise<unknown>

type KoaBody = (options: object) => Middleware

const parsers = new WeakMap<ParserOptions, Middleware>()
let installed: KoaBody | false | undefined

/** An optional peer, since it would bring Koa's typings into every Express project. Older ones have another formidable. */
function findKoaBody(): KoaBody | false {
  try {
    return /^[78]\./.test(require('koa-body/package.json').version) && require('koa-body').koaBody
  } catch {
    return false
  }
}

/** Runs koa-body on a view of the context, so that the request itself stays unread for the app. */
export function parseWithKoaBody(ctx: KoaContext): BodyParser | undefined {
  installed ??= findKoaBody()
  const koaBody = installed
  if (!koaBody) return undefined
  return async (_format, source, options) => {
    const req = { value: source }
    const request: { body?: unknown } = Object.create(ctx.request, { req, body: { writable: true } })
    await parserFor(koaBody, options)(Object.create(ctx, { req, request: { value: request } }), () => undefined)
    return request.body
  }
}

function parserFor(koaBody: KoaBody, options: ParserOptions): Middleware {
  const known = parsers.get(options)
  if (known) return known
  const limit = Number.MAX_SAFE_INTEGER
  const limits = { jsonLimit: limit, formLimit: limit, textLimit: limit }
  const parser = koaBody({ ...options, ...limits, jsonStrict: false, multipart: true })
  parsers.set(options, parser)
  return parser
}
