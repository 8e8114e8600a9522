import type { PartContext } from '../part'
import type { Invocation } from '../pipeline/invocation'
import type { Operation } from '../pipeline/operation'
import type { HttpServerFilter, RestDispatcher } from '../pipeline/plugins'
import { byOrder } from '../support/by-order'
import { ConfigError } from '../support/config-error'
import { checkOptions, checkPlugin, is, isRecord } from '../support/options'
import { readDispatcherSettings } from './dispatcher-settings'
import { type RequirementsOf, readMarks } from './marks'
import { RouteTree } from './route-tree'
import { type DeclaredSchema, declarationOf, type InvokeExtension, type Schema } from './schema'
import { ServedOperation } from './served-operation'

export interface OperationChassisOptions {
  /** What `defineSchema` returns, and instances of classes with `@RestSchema` or `@RpcSchema`. */
  schemas?: readonly Schema[]
  /** Run after validation, just before each operation of `schemas`, in ascending `order`. */
  invokeExtensions?: readonly InvokeExtension[]
}
export const operationOptionNames = ['schemas', 'invokeExtensions'] as const

export interface OperationSources {
  /** From the other parts. */
  schemas: readonly Schema[]
  invokeExtensions: readonly InvokeExtension[]
  requirementsOf: RequirementsOf
}

export interface Operations {
  all: readonly Operation[]
  /** Both are absent when there is no operation. */
  locate: HttpServerFilter['afterReceiveRequest']
  dispatcher: RestDispatcher | undefined
}

export function createOperations(
  { schemas = [], invokeExtensions = [] }: OperationChassisOptions,
  { settings }: PartContext,
  sources: OperationSources,
): Operations {
  checkOptions('', { schemas, invokeExtensions }, { schemas: is.list, invokeExtensions: is.list })
  invokeExtensions.forEach(checkExtension)
  const { enabled, order, prefix } = readDispatcherSettings(settings)
  const extensions = byOrder([...sources.invokeExtensions, ...invokeExtensions])
  const declare = (schema: Schema, index: number) => declared(`schemas[${index}]`, schema, sources.requirementsOf)

  // Login and the probes have paths and switches of their own, so the dispatcher's do not apply to them.
  const builtIn = sources.schemas
    .map(declare)
    .flatMap((schema) => compile(schema, '', byOrder(sources.invokeExtensions)))
  const own = distinct(schemas.map(declare)).flatMap((schema) => compile(schema, prefix, extensions))
  const all = enabled ? [...builtIn, ...own] : builtIn
  if (all.length === 0) return { all, locate: undefined, dispatcher: undefined }

  const routes = treeOf(all)
  return {
    all,
    locate(invocation: Invocation) {
      const found = routes.find(invocation.method, invocation.rawPath)
      if (!found) return
      invocation.operation = found.route
      invocation.params = found.params
    },
    dispatcher: {
      order,
      serve: (invocation) => (invocation.operation as ServedOperation).invoke(invocation),
      allowedMethods: ({ rawPath }) => routes.methodsAt(rawPath),
    },
  }
}

function checkExtension(extension: InvokeExtension, index: number): void {
  checkPlugin(`invokeExtensions[${index}]`, extension, {
    order: is.number,
    beforeMethodInvoke: is.required(is.function),
  })
}

function declared(option: string, schema: Schema, requirementsOf: RequirementsOf): DeclaredSchema {
  if (typeof schema === 'function')
    throw new ConfigError(`${option} is a class. Give an instance: new ${schema.name}()`)
  const found = isRecord(schema) && (declarationOf(schema) ?? readMarks(schema, requirementsOf))
  if (!found) {
    throw new ConfigError(`${option} is no schema. Use defineSchema(), or put @RestSchema or @RpcSchema on its class`)
  }
  if (found.operations.length === 0 && found.style !== 'built-in') {
    throw new ConfigError(`${option}: the schema ${found.schemaId} has no operation. Add one, or remove the schema`)
  }
  return found
}

function distinct(schemas: DeclaredSchema[]): DeclaredSchema[] {
  const ids = new Set<string>()
  for (const { schemaId } of schemas) {
    if (ids.has(schemaId)) throw new ConfigError(`schemas: two have the schemaId ${schemaId}. Rename one`)
    ids.add(schemaId)
  }
  return schemas
}

function compile(schema: DeclaredSchema, prefix: string, extensions: readonly InvokeExtension[]): ServedOperation[] {
  return schema.operations.map((operation) => new ServedOperation(schema, operation, prefix, extensions))
}

function treeOf(operations: readonly ServedOperation[]): RouteTree<ServedOperation> {
  const routes = new RouteTree<ServedOperation>()
  for (const operation of operations) {
    const rival = routes.add(operation)
    if (!rival) continue
    const both = [rival, operation].map(({ schemaId, operationId }) => `${schemaId}.${operationId}`).join(' and ')
    throw new ConfigError(`schemas: ${both} both serve ${operation.method} ${operation.path}. Change one of the paths`)
  }
  return routes
}
