import { isJsonType } from '../operations/results'
import type { ServedOperation } from '../operations/served-operation'
import type { ServiceIdentity } from '../part'
import { Components, type Field, type JsonSchema, objectOf } from './json-schema'
import {
  type BodyOutline,
  binary,
  type Describe,
  formFieldsOf,
  formTypes,
  isStructured,
  type Outline,
  outlineOf,
  pathsOf,
} from './outline'

export type ContractFormat = 'swagger2' | 'openapi3'

/** One schema's contract, in the part of the format that Java Chassis can load. */
export function javaContract(
  format: ContractFormat,
  operations: readonly ServedOperation[],
  { version }: ServiceIdentity,
  describe: Describe,
): object {
  const components = new Components()
  const base = basePathOf(operations)
  const render = format === 'swagger2' ? asSwagger2 : asOpenApi3
  const paths = pathsOf(
    operations,
    ({ path }) => path.slice(base.length) || '/',
    (operation) => {
      const outline = simplified(outlineOf(operation, describe, components), components)
      const { summary, description } = outline
      return { operationId: operation.operationId, summary, description, ...render(outline, components) }
    },
  )
  const info = { title: operations[0]?.schemaId, version }
  return format === 'swagger2'
    ? { swagger: '2.0', info, basePath: base || '/', paths }
    : { openapi: '3.0.1', info, servers: [{ url: base || '/' }], paths, components: {} }
}

/** The leading literal segments that all paths share. A lone operation keeps its last. */
function basePathOf(operations: readonly ServedOperation[]): string {
  const [first = [], ...others] = operations.map(({ path }) => path.split('/'))
  const isShared = (segment: string, at: number) =>
    !segment.includes('{') && others.every((path) => path[at] === segment)
  const end = first.findIndex((segment, at) => !isShared(segment, at))
  return (end < 0 && others.length > 0 ? first : first.slice(0, end))
    .filter(Boolean)
    .map((segment) => `/${segment}`)
    .join('')
}

/** Java knows no unions, no null type and few formats, and one type that it cannot load spoils the whole service. */
function plain(schema: JsonSchema, components: Components, within: readonly string[] = []): JsonSchema {
  if (schema.$ref && within.includes(schema.$ref)) return { type: 'object' }
  const { type, items = {}, properties } = components.withoutNull(schema)
  if (type === 'string' || type === 'boolean') return { type }
  if (type === 'integer') return { type, format: 'int64' }
  if (type === 'number') return { type, format: 'double' }
  if (within.length >= maxDepth) return { type: 'object' }
  const inner = (child: JsonSchema) => plain(child, components, [...within, schema.$ref ?? ''])
  if (type === 'array') return { type, items: inner(items) }
  if (!properties) return { type: 'object' }
  return objectOf(components.fieldsOf(schema).map((field) => ({ ...field, schema: inner(field.schema) })))
}

/** Java maps arguments by the top level only, and reads what lies deeper as the caller's own types. */
const maxDepth = 4

/** A parameter or a form field is text, a number, a boolean, or a list of those. */
function flat<T extends Field>(field: T, components: Components): T {
  const scalar = (schema: JsonSchema = {}) =>
    ['object', 'array'].includes(`${schema.type}`) ? { type: 'string' } : schema
  const schema = field.schema === binary ? binary : plain(field.schema, components)
  return { ...field, schema: schema.type === 'array' ? { type: 'array', items: scalar(schema.items) } : scalar(schema) }
}

function simplified(outline: Outline, components: Components): Outline {
  const { parameters, body, result } = outline
  // Java sends the first type that it knows, so a body that may be JSON is described as JSON alone.
  const type =
    body && (body.types.find(isJsonType) ?? body.types.find((each) => !each.includes('*')) ?? 'application/json')
  const isDownload = result && !result.types.some(isStructured)
  return {
    ...outline,
    parameters: parameters.map((parameter) => flat(parameter, components)),
    body: body && { ...body, types: [type as string], schema: plain(body.schema, components) },
    result: result && { ...result, schema: isDownload ? binary : plain(result.schema, components) },
  }
}

const isForm = ({ types }: BodyOutline) => types.some((type) => formTypes.includes(type))

const formOf = (body: BodyOutline, components: Components) =>
  formFieldsOf(body, components).map((field) => flat(field, components))

function asSwagger2({ parameters, body, status, result }: Outline, components: Components): object {
  const fileOr = (schema: JsonSchema) => (schema === binary ? { type: 'file' } : schema)
  const inline = ({ schema, ...parameter }: Field & { in: string }) => ({
    ...parameter,
    ...fileOr(schema),
    ...(schema.type === 'array' && ['query', 'formData'].includes(parameter.in) && { collectionFormat: 'multi' }),
  })
  const ofBody = (given: BodyOutline) =>
    isForm(given)
      ? formOf(given, components).map((field) => inline({ ...field, in: 'formData' }))
      : [{ name: given.name, in: 'body', required: given.required, schema: given.schema }]
  return {
    consumes: body?.types,
    produces: result?.types,
    parameters: [...parameters.map(inline), ...(body ? ofBody(body) : [])],
    responses: { [status]: { description: 'Success', schema: result && fileOr(result.schema) } },
  }
}

function asOpenApi3({ parameters, body, status, result }: Outline, components: Components): object {
  const content = (types: readonly string[], schema: JsonSchema) =>
    Object.fromEntries(types.map((type) => [type, { schema }]))
  return {
    parameters,
    requestBody: body && {
      'x-name': body.name,
      required: body.required,
      content: content(body.types, isForm(body) ? objectOf(formOf(body, components)) : body.schema),
    },
    responses: { [status]: { description: 'Success', content: result && content(result.types, result.schema) } },
  }
}
