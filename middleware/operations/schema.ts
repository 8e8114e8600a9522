import type { Invocation } from '../pipeline/invocation'
import type { Requirement } from '../pipeline/operation'
import type { Awaitable } from '../support/awaitable'
import type { OperationOptions, RpcOptions } from './operation-options'

/** What `defineSchema` returns, or an instance of a class with `@RestSchema` or `@RpcSchema`. */
export type Schema = object

/** Runs after validation, just before an operation. It refuses by throwing. */
export interface InvokeExtension {
  /** Lower runs first. @default 0 */
  order?: number
  beforeMethodInvoke(invocation: Invocation): Awaitable<void>
}

/** What every way of writing a schema comes down to. */
export interface DeclaredSchema {
  schemaId: string
  path: string
  style: 'rest' | 'rpc' | 'built-in'
  operations: readonly DeclaredOperation[]
}

export interface DeclaredOperation {
  operationId: string
  method: string
  /** Below the schema's path. */
  path: string
  options: OperationOptions & RpcOptions
  requires: readonly Requirement[]
  alwaysOpen?: boolean
  handle(invocation: Invocation): unknown
}

/** Registered, so that a schema made by a second installed copy is understood. */
const declaration = Symbol.for('combware.schema')

export const asSchema = (declared: DeclaredSchema): Schema => ({ [declaration]: declared })

export const declarationOf = (schema: Schema): DeclaredSchema | undefined => Reflect.get(schema, declaration)

export interface BuiltInOperation {
  method: 'GET' | 'POST'
  path: string
  requires?: Requirement
  alwaysOpen?: boolean
  /** Reads its body, if it wants one, with `readBody()`. The result is sent as any operation's is. */
  handle(invocation: Invocation): unknown
}

/** The schema of some of combware's own routes. */
export function builtInSchema(schemaId: string, operations: Record<string, BuiltInOperation>): Schema {
  return asSchema({
    schemaId,
    path: '/',
    style: 'built-in',
    operations: Object.entries(operations).map(([operationId, { requires, ...operation }]) => ({
      ...operation,
      operationId,
      options: {},
      requires: requires ? [requires] : [],
    })),
  })
}
