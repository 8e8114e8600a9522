import type { AuthApi } from '../auth/api'
import type { ServedOperation } from '../operations/served-operation'
import type { Operation } from '../pipeline/operation'
import { authRoutes } from './auth-routes'
import { Components, type JsonSchema, objectOf } from './json-schema'
import { type BodyOutline, binary, type Describe, isStructured, type Outline, outlineOf, pathsOf } from './outline'

export interface OpenApiDocument {
  openapi: string
  info: { title: string; version: string; description?: string }
  servers?: { url: string }[]
  /** By path, then by lower-case method. */
  paths: Record<string, Record<string, object>>
  components: { schemas: Record<string, object>; securitySchemes?: Record<string, object> }
}

const failureSchema = {
  type: 'object',
  properties: {
    message: { type: 'string' },
    code: { type: 'string' },
    traceId: { type: 'string' },
    issues: {
      type: 'array',
      items: { type: 'object', properties: { field: { type: 'string' }, message: { type: 'string' } } },
    },
  },
}

const bearer = { bearerAuth: [] }

const failed = (description: string) => ({
  description,
  content: { 'application/json': { schema: { $ref: '#/components/schemas/Failure' } } },
})

/** The user's operations and the login routes, as OpenAPI 3.1. */
export function openApiDocument(
  head: Pick<OpenApiDocument, 'info' | 'servers'>,
  operations: readonly ServedOperation[],
  describe: Describe,
  auth: AuthApi,
): OpenApiDocument {
  const components = new Components()
  const paths = pathsOf(
    operations.filter(({ builtIn, schemaId }) => !builtIn || schemaId === 'auth'),
    ({ path }) => path,
    (operation) => {
      const { schemaId, operationId, builtIn } = operation
      const outline = { ...outlineOf(operation, describe, components), ...(builtIn && authRoutes[operationId]) }
      const { summary, description, parameters, body } = outline
      const { refusals, ...access } = accessOf(operation, auth)
      return {
        operationId: `${schemaId}.${operationId}`,
        tags: [schemaId],
        summary,
        description,
        parameters: parameters.length > 0 ? parameters : undefined,
        requestBody: body && requestBodyOf(body),
        responses: { ...responsesOf(outline), ...refusals, default: failed('Any other failure') },
        ...access,
      }
    },
  )
  const securitySchemes = auth.enabled
    ? { bearerAuth: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } }
    : undefined
  const schemas = { ...components.schemas, Failure: failureSchema }
  // Through JSON, so that nothing is undefined or shared with the next document.
  return JSON.parse(JSON.stringify({ openapi: '3.1.0', ...head, paths, components: { schemas, securitySchemes } }))
}

function requestBodyOf({ types, required, schema, files }: BodyOutline): object {
  const uploads = objectOf(files.map((name) => ({ name, required: false, schema: binary })))
  const schemaFor = (type: string) =>
    type === 'multipart/form-data' && files.length > 0 ? { allOf: [schema, uploads] } : schema
  return { required, content: contentOf(types, schemaFor) }
}

function responsesOf({ status, result, parameters, body }: Outline): object {
  return {
    [status]: { description: 'Success', content: result && contentOf(result.types, () => result.schema) },
    400: parameters.length > 0 || body ? failed('The input is not valid') : undefined,
  }
}

function contentOf(types: readonly string[], schemaFor: (type: string) => JsonSchema): object {
  const unstructured = (type: string) => (type.startsWith('text/') ? { type: 'string' } : binary)
  return Object.fromEntries(
    types.map((type) => [type, { schema: (isStructured(type) ? schemaFor : unstructured)(type) }]),
  )
}

function accessOf(operation: Operation, auth: AuthApi) {
  if (!auth.enabled) return { refusals: {} }
  const { login, roles, permissions } = auth.requirementsFor(operation)
  // Logout refuses nobody, but needs a token to know what to end.
  const takesToken = operation.builtIn && operation.operationId === 'logout'
  return {
    security: login ? [bearer] : takesToken ? [bearer, {}] : [],
    'x-roles': roles.length > 0 ? roles : undefined,
    'x-permissions': permissions.length > 0 ? permissions : undefined,
    refusals: {
      401: login ? failed('There is no valid login') : undefined,
      403: roles.length + permissions.length > 0 ? failed('The caller lacks a role or a permission') : undefined,
    },
  }
}
