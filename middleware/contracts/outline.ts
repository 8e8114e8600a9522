import { mediaTypes } from '../bodies/formats'
import { essenceOf, isJsonType, onlyJson } from '../operations/results'
import type { ServedOperation } from '../operations/served-operation'
import type { Side, Validator } from '../operations/validator'
import { type Components, type Field, type JsonSchema, objectOf } from './json-schema'

export interface Parameter extends Field {
  in: 'path' | 'query' | 'header'
}

export interface BodyOutline {
  /** What Java calls the argument. */
  name: string
  types: string[]
  required: boolean
  schema: JsonSchema
  files: readonly string[]
}

/** What any contract says of an operation, before it is put in one format or another. */
export interface Outline {
  summary: string | undefined
  description: string | undefined
  parameters: Parameter[]
  body: BodyOutline | undefined
  status: number
  /** Nothing when the status has no body. */
  result: { types: string[]; schema: JsonSchema } | undefined
}

/** JSON Schema for a validator, or `{}` when there is none to be had. */
export type Describe = (owner: string, validator: Validator, side: Side) => JsonSchema

export const formTypes = [...mediaTypes.form, ...mediaTypes.multipart]

export const binary: JsonSchema = { type: 'string', format: 'binary' }

/** Whether a body of this media type is described by a validator, and is not mere bytes. */
export const isStructured = (type: string) => isJsonType(type) || formTypes.includes(type) || type === 'text/plain'

// OpenAPI describes these in other ways, and says that parameters of these names are ignored.
const reservedHeaders = ['accept', 'content-type', 'authorization']

export function outlineOf(operation: ServedOperation, describe: Describe, components: Components): Outline {
  const { options, template, schemaId, operationId } = operation
  const schemaOf = (input: 'params' | 'query' | 'headers' | 'body' | 'returns') => {
    const [owner, validator] = [`${schemaId}.${operationId}.${input}`, options[input]]
    return validator && components.adopt(owner, describe(owner, validator, input === 'returns' ? 'output' : 'input'))
  }
  const params = components.fieldsOf(schemaOf('params'))
  const headers = components.fieldsOf(schemaOf('headers')).filter(({ name }) => !reservedHeaders.includes(name))
  const { summary, description, status = 200, produces = onlyJson } = options
  const returns = schemaOf('returns') ?? {}
  return {
    summary,
    description,
    parameters: [
      ...template.variables.map(({ name, pattern }): Parameter => {
        const plain = { type: 'string', ...(pattern && { pattern: `^(?:${pattern})$` }) }
        return {
          name,
          in: 'path',
          required: true,
          schema: params.find((field) => field.name === name)?.schema ?? plain,
        }
      }),
      ...components.fieldsOf(schemaOf('query')).map((field): Parameter => ({ ...field, in: 'query' })),
      ...headers.map((field): Parameter => ({ ...field, in: 'header' })),
    ],
    body: bodyOf(operation, schemaOf('body')),
    status,
    result: status === 204 || status >= 300 ? undefined : { types: [produces].flat().map(essenceOf), schema: returns },
  }
}

function bodyOf({ method, options }: ServedOperation, schema: JsonSchema | undefined): BodyOutline | undefined {
  const { args, consumes, files = [], bodyName = 'body' } = options
  if (!schema && !consumes && !['POST', 'PUT', 'PATCH'].includes(method)) return undefined
  const named = args && objectOf(args.map((name) => ({ name, required: false, schema: {} })))
  return {
    name: bodyName,
    types: [consumes ?? (files.length > 0 ? 'multipart/form-data' : onlyJson)].flat(),
    required: schema !== undefined,
    schema: named && !schema?.properties ? named : (schema ?? {}),
    files,
  }
}

/** A form's fields and its files, as one list. */
export function formFieldsOf({ schema, files }: BodyOutline, components: Components): Field[] {
  return [...components.fieldsOf(schema), ...files.map((name) => ({ name, required: false, schema: binary }))]
}

/** Files operations by path and method. Of two that differ only in a parameter's pattern, the first is kept. */
export function pathsOf(
  operations: readonly ServedOperation[],
  pathOf: (operation: ServedOperation) => string,
  render: (operation: ServedOperation) => object,
): Record<string, Record<string, object>> {
  const paths: Record<string, Record<string, object>> = {}
  for (const operation of operations) {
    const item = paths[pathOf(operation)] ?? {}
    item[operation.method.toLowerCase()] ??= render(operation)
    paths[pathOf(operation)] = item
  }
  return paths
}
