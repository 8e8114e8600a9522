import type { Invocation } from '../pipeline/invocation'
import type { Requirement } from '../pipeline/operation'
import { checkOptions, is } from '../support/options'
import {
  type InvocationOf,
  isPath,
  type OperationOptions,
  operationRules,
  type RpcOptions,
  rpcRules,
  type SchemaOptions,
  schemaRules,
} from './operation-options'
import { combineRequires, splitRequires } from './requires'
import { asSchema, type Schema } from './schema'

const methods = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'] as const

interface Guarded {
  /** Who may call. An operation's rule replaces its schema's of the same kind, and kinds add up. */
  requires?: Requirement
}

interface Route extends Guarded {
  method: (typeof methods)[number]
  /** Below the schema's path, with `{id}` or `:id` for parameters. @default '/' */
  path?: string
}

/** Lets the compiler infer each member's type while `handle`, which depends on them, is still untyped. */
type Inferred<Given, Known> = { [Key in keyof Given]: Key extends keyof Known | 'handle' ? Given[Key] : never }

export interface SchemaDefinition<Operations> extends SchemaOptions, Guarded {
  /** By operation id. */
  operations: {
    [Id in keyof Operations]: Inferred<Operations[Id], Route & OperationOptions> &
      Route &
      OperationOptions & { handle(invocation: InvocationOf<Operations[Id]>): unknown }
  }
}

export interface RpcSchemaDefinition<Methods> extends SchemaOptions, Guarded {
  /** By method name. */
  methods: {
    [Name in keyof Methods]: Inferred<Methods[Name], Guarded & RpcOptions> &
      Guarded &
      RpcOptions & {
        handle(input: InvocationOf<Methods[Name]>['body'], invocation: InvocationOf<Methods[Name]>): unknown
      }
  }
}

type RestEntry = Route & OperationOptions & { handle(invocation: Invocation): unknown }
type RpcEntry = Guarded & RpcOptions & { handle(input: unknown, invocation: Invocation): unknown }

const entryRules = { requires: is.object, handle: is.required(is.function) }

/** A REST schema without decorators. The types of each operation's inputs follow from its validators. */
export function defineSchema<Operations>(definition: SchemaDefinition<Operations>): Schema {
  checkOptions('defineSchema', definition, { ...schemaRules, requires: is.object, operations: is.required(is.object) })
  const { schemaId, path = '/' } = definition
  const requiresOf = requirementsWithin(definition)
  const operations = Object.entries<RestEntry>(definition.operations).map(([operationId, entry]) => {
    const name = `${schemaId}.${operationId}`
    checkOptions(name, entry, {
      ...operationRules,
      ...entryRules,
      method: is.required(is.oneOf(...methods)),
      path: isPath,
    })
    return {
      operationId,
      method: entry.method,
      path: entry.path ?? '/',
      options: entry,
      requires: requiresOf(name, entry),
      handle: entry.handle.bind(entry),
    }
  })
  return asSchema({ schemaId, path, style: 'rest', operations })
}

/** An RPC schema without decorators. Each method is served at `POST {path}/{method}`. */
export function defineRpcSchema<Methods>(definition: RpcSchemaDefinition<Methods>): Schema {
  checkOptions('defineRpcSchema', definition, { ...schemaRules, requires: is.object, methods: is.required(is.object) })
  const { schemaId, path = schemaId } = definition
  const requiresOf = requirementsWithin(definition)
  const operations = Object.entries<RpcEntry>(definition.methods).map(([operationId, entry]) => {
    const name = `${schemaId}.${operationId}`
    checkOptions(name, entry, { ...rpcRules, ...entryRules })
    return {
      operationId,
      method: 'POST',
      path: operationId,
      options: entry,
      requires: requiresOf(name, entry),
      handle: (invocation: Invocation) => entry.handle(invocation.body, invocation),
    }
  })
  return asSchema({ schemaId, path, style: 'rpc', operations })
}

function requirementsWithin({ schemaId, requires }: SchemaOptions & Guarded) {
  const ofSchema = splitRequires(`${schemaId}.requires`, requires)
  return (name: string, entry: Guarded) => combineRequires(ofSchema, splitRequires(`${name}.requires`, entry.requires))
}
