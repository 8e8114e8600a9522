import type { BodyFormat, BodyParser, ParserOptions } from '../pipeline/body-parser'
import { failure } from '../pipeline/invocation-exception'
import { toUtf8 } from './decoding'
import { checkFieldSizes, type Limits, tooMany } from './limits'
import { sourceOf } from './source'

type PlainFormat = Exclude<BodyFormat, 'multipart'>

const contentTypes = { json: 'application/json', form: 'application/x-www-form-urlencoded', text: 'text/plain' }

const noOptions: ParserOptions = {}

/** Flat, like a query and a multipart form, and with nothing dropped in silence: the fields are counted first. */
const formOptions = (charset: string): ParserOptions => ({
  queryString: {
    charset,
    depth: 0,
    allowDots: false,
    allowPrototypes: true,
    arrayLimit: Number.MAX_SAFE_INTEGER,
    parameterLimit: Infinity,
  },
})
const utf8Form = formOptions('utf-8')
const latin1Form = formOptions('iso-8859-1')

/** Parses a JSON, form or text body that is in memory. */
export async function parsePlain(
  parse: BodyParser,
  format: PlainFormat,
  { bytes, charset }: { bytes: Buffer; charset: string },
  limits: Limits,
): Promise<unknown> {
  const text = toUtf8(bytes, charset)
  const source = sourceOf(text, contentTypes[format])
  if (format === 'text') return parse(format, source, noOptions)
  if (format === 'json') return parse(format, source, noOptions).catch((error) => recoverJson(text, error))

  if (text.toString().split('&', limits.fields + 1).length > limits.fields) throw tooMany('fields', limits.fields)
  const fields = await parse(format, source, charset === 'iso-8859-1' ? latin1Form : utf8Form)
  checkFieldSizes(fields as object, limits)
  return fields
}

/** co-body refuses a `__proto__` member, which is dropped instead, as it is from a query and a form. */
function recoverJson(text: Buffer, error: unknown): unknown {
  if (!(error instanceof Error) || error.name !== 'SyntaxError') throw error
  try {
    return withoutProto(JSON.parse(new TextDecoder().decode(text)))
  } catch (refusal) {
    // V8's own message quotes the body, which may hold a password.
    const { message } = refusal as Error
    const position = /JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(message)?.[1]
    const cause = message.startsWith('Unexpected end') ? 'it ends too early' : 'there is an unexpected character'
    throw failure('bad_body', `the body is not valid JSON: ${position ? `it breaks at position ${position}` : cause}`)
  }
}

/** Removes the members that a careless merge would turn into a prototype. It walks without recursion. */
export function withoutProto(value: unknown): unknown {
  const pending = new Set([value])
  for (const each of pending) {
    if (typeof each !== 'object' || each === null || ArrayBuffer.isView(each)) continue
    Reflect.deleteProperty(each, '__proto__')
    for (const member of Object.values(each)) if (typeof member === 'object') pending.add(member)
  }
  return value
}
