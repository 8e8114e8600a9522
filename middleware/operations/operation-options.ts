import type { Invocation, Params, Query } from '../pipeline/invocation'
import { is, type OptionRules } from '../support/options'
import { isValidator, type OutputOf, type Validator } from './validator'

interface CommonOptions {
  /** Checks the parsed body. A miss is 400. */
  body?: Validator
  /** Checks the result, and its output is what is sent. A miss is 500. */
  returns?: Validator
  /** One line for the contract. */
  summary?: string
  /** A longer text for the contract. */
  description?: string
  /** What the contract calls the body. A Java caller that passes it whole gives its argument this name. @default 'body' */
  bodyName?: string
}

export interface RpcOptions extends CommonOptions {
  /** The names of the body's members, by which Java callers match their arguments. @default those of `body` */
  args?: readonly string[]
}

export interface OperationOptions extends CommonOptions {
  /** Checks the path parameters, which arrive as text. */
  params?: Validator
  /** Checks the query. A value arrives as text, and a repeated one as a list. */
  query?: Validator
  /** Checks the headers, by lower-case name. Its output is laid over them. */
  headers?: Validator
  /** The status of a result that is no Reply. @default 200, or 204 for no result */
  status?: number
  /** The media types of the result, the preferred one first. @default JSON, or bytes for bytes and streams */
  produces?: string | readonly string[]
  /** The media types that a body may have. One without a parser is left unread. @default JSON, form, text, multipart */
  consumes?: string | readonly string[]
  /** The form fields that may carry files. A file in another is 400. @default any */
  files?: readonly string[]
}

type Member<Options, Key extends string> = Options extends Record<Key, infer Value> ? Value : undefined

/** The Invocation that an operation with these options gets: `InvocationOf<typeof options>`. */
export type InvocationOf<Options> = Invocation<{
  params: OutputOf<Member<Options, 'params'>, Params>
  query: OutputOf<Member<Options, 'query'>, Query>
  headers: OutputOf<Member<Options, 'headers'>, unknown>
  body: OutputOf<Member<Options, 'body'>, unknown>
}>

function mediaTypes(expected: string, shape: RegExp) {
  const isType = (value: unknown) => typeof value === 'string' && shape.test(value)
  return is.rule(`${expected}, or a list of them`, (value) =>
    Array.isArray(value) ? value.length > 0 && value.every(isType) : isType(value),
  )
}

const commonRules: OptionRules<CommonOptions> = {
  body: isValidator,
  returns: isValidator,
  summary: is.text,
  description: is.text,
  bodyName: is.text,
}

export const rpcRules: OptionRules<RpcOptions> = { ...commonRules, args: is.listOf(is.text) }

export const operationRules: OptionRules<OperationOptions> = {
  ...commonRules,
  files: is.listOf(is.text),
  params: isValidator,
  query: isValidator,
  headers: isValidator,
  status: is.rule('a status from 200 to 399', (value) => is.count.test(value) && /^[23]\d\d$/.test(String(value))),
  produces: mediaTypes("a media type such as 'text/csv'", /^[\w.+-]+\/[\w.+-]+(?: *;[ -~]+)?$/),
  consumes: mediaTypes("a media type such as 'application/json' or 'image/*'", /^(?:[\w.+-]+|\*)\/(?:[\w.+-]+|\*)$/),
}

export interface SchemaOptions {
  /** Names the schema in contracts, in the registry and in configuration keys. */
  schemaId: string
  /** Goes before each operation's path. @default '/' for REST; for RPC, the name of the class or else the schemaId */
  path?: string
}

export const isPath = is.rule("a path such as '/orders/{id}'", (value) => typeof value === 'string')

export const schemaRules: OptionRules<SchemaOptions> = {
  schemaId: is.required(
    is.rule(
      'a name of letters, digits, ".", "_" and "-"',
      (value) => is.text.test(value) && /^[\w.-]+$/.test(`${value}`),
    ),
  ),
  path: isPath,
}
