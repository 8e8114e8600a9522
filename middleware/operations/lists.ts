import { formatOf } from '../bodies/formats'
import type { Invocation } from '../pipeline/invocation'
import { isRecord } from '../support/options'
import { ownJsonSchema, type Validator } from './validator'

// In a query and in a form, a list of one looks like plain text. Only the validator knows which was meant.

export function listingQuery(validator: Validator): (invocation: Invocation) => void {
  const wrap = wrapper(validator)
  return ({ query }) => wrap(query)
}

export function listingFormFields(validator: Validator): (invocation: Invocation) => void {
  const wrap = wrapper(validator)
  return ({ req, body }) => {
    const format = formatOf(req)
    if ((format === 'form' || format === 'multipart') && isRecord(body)) wrap(body)
  }
}

function wrapper(validator: Validator): (fields: Record<string, unknown>) => void {
  let names: string[] | undefined
  return (fields) => {
    // Not at start, where converting every validator would be slow.
    names ??= listFieldsOf(validator)
    for (const name of names) if (typeof fields[name] === 'string') fields[name] = [fields[name]]
  }
}

function listFieldsOf(validator: Validator): string[] {
  try {
    const properties = Object.entries(ownJsonSchema(validator, 'input')?.properties ?? {})
    return properties.filter(([, schema]) => schema.type === 'array').map(([name]) => name)
  } catch {
    // The validator then sees the values as they came.
    return []
  }
}
