import typeIs from 'type-is'
import { carriesBody, formatOf } from '../bodies/formats'
import type { Invocation } from '../pipeline/invocation'
import { failure } from '../pipeline/invocation-exception'
import { isReply, type Reply } from '../pipeline/reply'
import { type Awaitable, andThen, isThenable } from '../support/awaitable'
import { isRecord } from '../support/options'
import { listingFormFields, listingQuery } from './lists'
import type { OperationOptions } from './operation-options'
import { defaultReply, isBytes, negotiate, onlyJson, producedReply } from './results'
import type { DeclaredOperation, DeclaredSchema, InvokeExtension } from './schema'
import { checkedResult, type InputName, validating } from './validation'
import type { Validator } from './validator'

export type Invoker = (invocation: Invocation) => Awaitable<Reply>
type Step = (invocation: Invocation) => unknown

/** Compiles all that serving an operation takes. It makes no promise unless one of its steps does. */
export function compileInvoker(
  schema: DeclaredSchema,
  operation: DeclaredOperation,
  extensions: readonly InvokeExtension[],
): Invoker {
  const steps: Step[] = [
    ...(schema.style === 'built-in' ? [] : inputSteps(schema, operation)),
    ...extensions.map((extension) => extension.beforeMethodInvoke.bind(extension)),
  ]
  const { handle } = operation
  const toReply = resultStep(schema, operation)

  return function invoke(invocation: Invocation, from = 0): Awaitable<Reply> {
    for (let at = from; at < steps.length; at++) {
      const done = steps[at]?.(invocation)
      if (isThenable(done)) return done.then(() => invoke(invocation, at + 1))
    }
    const result = handle(invocation)
    return isThenable(result) ? result.then((value) => toReply(value, invocation)) : toReply(result, invocation)
  }
}

export const isSafe = (method: string) => method === 'GET' || method === 'HEAD' || method === 'OPTIONS'

/** The cheap checks come first, so that a request that fails them is never read. */
function inputSteps({ style }: DeclaredSchema, { method, options }: DeclaredOperation): Step[] {
  const offered = options.produces ? [options.produces].flat() : onlyJson
  const steps = [
    (options.produces || !isSafe(method)) && ((invocation: Invocation) => negotiate(invocation, offered)),
    options.query && listingQuery(options.query),
    validationStep(options, ['params', 'query', 'headers']),
    !isSafe(method) && bodyStep(style === 'rpc' ? onlyJson : options.consumes),
    style === 'rpc' && expectArguments,
    options.files && expectFilesIn(options.files),
    options.body && listingFormFields(options.body),
    validationStep(options, ['body']),
  ]
  return steps.filter((step) => typeof step === 'function')
}

function validationStep(options: OperationOptions, inputs: InputName[]): Step | undefined {
  const validators = inputs.flatMap((input): [InputName, Validator][] =>
    options[input] ? [[input, options[input]]] : [],
  )
  return validators.length > 0 ? validating(validators) : undefined
}

function bodyStep(consumes: OperationOptions['consumes']): Step {
  const types = consumes && [consumes].flat()
  return (invocation) => {
    const { req } = invocation
    if (!carriesBody(req)) return undefined
    if (types && !typeIs(req, types)) throw failure('unsupported_media_type', `send the body as ${types.join(' or ')}`)
    return types && !formatOf(req) ? undefined : invocation.readBody()
  }
}

function expectArguments(invocation: Invocation): void {
  invocation.body ??= {}
  if (!isRecord(invocation.body)) throw failure('bad_body', 'the body must be one JSON object, the arguments by name')
}

function expectFilesIn(fields: readonly string[]): Step {
  const mend = fields.length > 0 ? `send files only as ${fields.join(' or ')}` : 'send no files'
  return ({ files }) => {
    if (files.some(({ field }) => !fields.includes(field))) throw failure('bad_body', mend)
  }
}

function resultStep({ schemaId, style }: DeclaredSchema, { operationId, method, options }: DeclaredOperation) {
  const { returns, produces, status } = options
  // Only its result tells whether such an operation is a download, and running it first changes nothing.
  const negotiatesLate = !produces && isSafe(method) && style !== 'built-in'
  const toReply = (result: unknown, invocation: Invocation): Reply => {
    if (negotiatesLate && result !== undefined && isData(result)) negotiate(invocation, onlyJson)
    return produces ? producedReply(result, options, invocation) : defaultReply(result, status)
  }
  if (!returns) return toReply
  const name = `${schemaId}.${operationId}`
  return (result: unknown, invocation: Invocation) =>
    andThen(isData(result) ? checkedResult(name, returns, result) : result, (value) => toReply(value, invocation))
}

const isData = (result: unknown) => !isReply(result) && !isBytes(result)
