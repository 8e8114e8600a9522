import type { AuthApi } from '../auth/api'
import { builtInSchema } from '../operations/schema'
import type { ServedOperation } from '../operations/served-operation'
import { ownJsonSchema } from '../operations/validator'
import type { Part, PartContext } from '../part'
import type { Invocation } from '../pipeline/invocation'
import type { Logger } from '../support/logger'
import { type ContractFormat, javaContract } from './java-contract'
import type { JsonSchema } from './json-schema'
import { type OpenApiDocument, openApiDocument } from './openapi-document'
import { type OpenApiOptions, resolveOpenApiOptions } from './options'
import type { Describe } from './outline'

export interface ContractChassisOptions {
  /** Serves the OpenAPI document at `/openapi.json`. @default off */
  openapi?: OpenApiOptions | boolean
}
export const contractOptionNames = ['openapi'] as const

export interface Contracts {
  /** The whole service as one OpenAPI 3.1 document. */
  openapi(): OpenApiDocument
  /** Each of the user's schemas by id, as text: Swagger 2.0 for Java Chassis 2.8, OpenAPI 3 for 3.x. */
  bySchema(format: ContractFormat): Record<string, string>
}

export function createContracts(
  given: ContractChassisOptions,
  { service, logger }: PartContext,
  auth: AuthApi,
): Part & Contracts {
  const options = resolveOpenApiOptions(given.openapi)
  const { path, requires, title = service.name, version = service.version, description } = options
  const describe = describer(options, logger)
  let operations: readonly ServedOperation[] = []

  const documentAt = (urls: readonly string[] | undefined) => {
    const head = { info: { title, version, description }, servers: urls?.map((url) => ({ url })) }
    return openApiDocument(head, operations, describe, auth)
  }
  // Made afresh each time, since the URL rules may have been reloaded.
  const handle = ({ mountPath }: Invocation) => documentAt(options.servers ?? [mountPath || '/'])

  return {
    schemas: path ? [builtInSchema('openapi', { document: { method: 'GET', path, requires, handle } })] : undefined,
    prepare(all) {
      operations = all as readonly ServedOperation[]
    },
    openapi: () => documentAt(options.servers),
    bySchema(format) {
      // Indented JSON is YAML too, which is what Java reads.
      const print = (group: ServedOperation[]) =>
        JSON.stringify(javaContract(format, group, service, describe), null, 1)
      return Object.fromEntries([...groupBySchema(operations)].map(([schemaId, group]) => [schemaId, print(group)]))
    },
  }
}

/** Converts each validator once, so that a warning comes once too. */
function describer({ toJsonSchema }: OpenApiOptions, logger: Logger): Describe {
  const known = { input: new WeakMap<object, JsonSchema>(), output: new WeakMap<object, JsonSchema>() }
  const convert: Describe = (owner, validator, side) => {
    let err: unknown
    try {
      const schema = ownJsonSchema(validator, side) ?? toJsonSchema?.(validator, side)
      if (schema) return schema as JsonSchema
    } catch (error) {
      err = error
    }
    const mend = 'Give the option openapi.toJsonSchema'
    logger.warn({ err }, `${owner} has no JSON Schema, so contracts describe it as any value. ${mend}`)
    return {}
  }
  return (owner, validator, side) => {
    const schema = known[side].get(validator) ?? convert(owner, validator, side)
    known[side].set(validator, schema)
    return schema
  }
}

function groupBySchema(operations: readonly ServedOperation[]): Map<string, ServedOperation[]> {
  const groups = new Map<string, ServedOperation[]>()
  for (const operation of operations.filter(({ builtIn }) => !builtIn)) {
    const group = groups.get(operation.schemaId) ?? []
    group.push(operation)
    groups.set(operation.schemaId, group)
  }
  return groups
}
