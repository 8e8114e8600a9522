import accepts from 'accepts'
import type { Invocation } from '../pipeline/invocation'
import { failure } from '../pipeline/invocation-exception'
import { isReply, isStream, jsonReply, type PendingReply, type Reply, reply } from '../pipeline/reply'
import type { OperationOptions } from './operation-options'

export const onlyJson = ['application/json']

export const isJsonType = (type: string) => /^[^;]*[/+]json *(?:;|$)/i.test(type)

/** The media type without its parameters. */
export const essenceOf = (type: string) => type.replace(/ *;.*/, '')

export const isBytes = (result: unknown) => result instanceof Uint8Array || isStream(result)

/** The offered type that the caller likes best. Throws a 406 failure when it takes none. */
export function negotiate({ req }: Pick<Invocation, 'req'>, offered: readonly string[]): string {
  const { accept } = req.headers
  if (!accept || accept === '*/*' || accept === offered[0]) return offered[0] as string
  const plain = offered.map(essenceOf)
  // `application/json; charset=utf-8` is a common way to ask for JSON, and would not match the bare type.
  const headers = { accept: accept.replace(/; *charset=[^,;]*/gi, '') }
  const best = offered[plain.indexOf(accepts({ headers } as typeof req).type(plain) as string)]
  if (best) return best
  throw failure('not_acceptable', `the Accept header allows none of: ${plain.join(', ')}`)
}

/** Which of the types in `produces` the caller will get, for an operation that lists several. */
export function negotiatedType(invocation: Pick<Invocation, 'req' | 'operation'>): string {
  const { produces = onlyJson } = (invocation.operation as { options?: OperationOptions } | undefined)?.options ?? {}
  return negotiate(invocation, [produces].flat())
}

/** The reply for the result of an operation that does not say what it produces. */
export function defaultReply(result: unknown, status: number | undefined): Reply {
  if (isReply(result)) return result
  return result === undefined ? reply(status ?? 204) : jsonReply(status ?? 200, result)
}

/** The reply for the result of an operation with `produces`. */
export function producedReply(result: unknown, { status, produces }: OperationOptions, invocation: Invocation): Reply {
  if (result === undefined) return defaultReply(result, status)
  const offered = [produces ?? []].flat()
  const type = negotiate(invocation, offered)
  // A copy, since the result may be a constant that many requests share.
  const made = isReply(result) ? (result as PendingReply).forResponse(invocation.res) : replyAs(type, result, status)
  const hasType = isReply(result) && result.getHeader('content-type') !== undefined
  if (!hasType && made.body !== undefined) made.setHeader('Content-Type', withCharset(type))
  if (offered.length > 1) {
    const varies = made.getHeader('vary') ?? invocation.res.getHeader('vary') ?? []
    made.setHeader('Vary', [varies, 'Accept'].flat().join(', '))
  }
  return made
}

function replyAs(type: string, result: unknown, status = 200): Reply {
  if (isJsonType(type)) return jsonReply(status, result)
  if (typeof result === 'string' || isBytes(result) || essenceOf(type) === 'text/plain') return reply(status, result)
  throw new TypeError(`an operation that produces ${type} must return text, bytes or a stream`)
}

const withCharset = (type: string) =>
  !type.includes(';') && (type.startsWith('text/') || isJsonType(type)) ? `${type}; charset=utf-8` : type
