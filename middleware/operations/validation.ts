import type { Invocation } from '../pipeline/invocation'
import { failure } from '../pipeline/invocation-exception'
import { type Awaitable, andThen } from '../support/awaitable'
import type { Issue, Validator } from './validator'

export type InputName = 'params' | 'query' | 'headers' | 'body'

/** A small body can miss thousands of times, and a message may quote what the client sent. */
const bounds = { listed: 20, inMessage: 3, textLength: 200 }

/** A step that replaces some inputs with their validators' output, or throws one failure for all that miss. */
export function validating(validators: [InputName, Validator][]): (invocation: Invocation) => Awaitable<void> {
  const from = (at: number, invocation: Invocation, misses: Miss[]): Awaitable<void> => {
    const [input, validator] = validators[at] ?? []
    if (!input || !validator) {
      if (misses.length > 0) throw validationFailure(misses)
      return undefined
    }
    return andThen(validator['~standard'].validate(invocation[input]), (verdict) => {
      if (verdict.issues) return from(at + 1, invocation, [...misses, ...missesIn(input, verdict.issues)])
      const { value } = verdict
      Reflect.set(invocation, input, input === 'headers' ? { ...invocation.headers, ...(value as object) } : value)
      return from(at + 1, invocation, misses)
    })
  }
  return (invocation) => from(0, invocation, [])
}

/** The validator's output for a result. A miss is the service's own fault, so it is a plain error. */
export function checkedResult(name: string, returns: Validator, result: unknown): Awaitable<unknown> {
  return andThen(returns['~standard'].validate(result), (verdict) => {
    if (!verdict.issues) return verdict.value
    // Fields only: a message may quote the data.
    const fields = missesIn('result', verdict.issues).map(({ field }) => field)
    throw new TypeError(`${name} returned what its "returns" validator refuses, at ${fields.join(', ')}`)
  })
}

interface Miss {
  field: string
  message: string
}

function missesIn(input: string, issues: readonly Issue[]): Miss[] {
  if (issues.length === 0) return [{ field: input, message: 'is not valid' }]
  return issues.slice(0, bounds.listed).map(({ path = [], message }) => ({
    field: clip([input, ...Array.from(path, (step) => String(typeof step === 'object' ? step.key : step))].join('.')),
    message: clip(message),
  }))
}

const clip = (text: string) => (text.length > bounds.textLength ? `${text.slice(0, bounds.textLength)}…` : text)

function validationFailure(misses: Miss[]): Error {
  const shown = misses.slice(0, bounds.inMessage).map(({ field, message }) => `${field}: ${message}`)
  if (misses.length > shown.length) shown.push('and more')
  return failure('validation_failed', shown.join('; '), { details: { issues: misses.slice(0, bounds.listed) } })
}
