import type { Invocation } from '../pipeline/invocation'
import type { Requirement } from '../pipeline/operation'
import type { Awaitable } from '../support/awaitable'

/** What `defineSchema` returns, or an instance of a class with `@RestSchema` or `@RpcSchema`. */
export type Schema = object

export interface InvokeExtension {
  order?: number
  beforeMethodInvoke(invocation: Invocation): Awaitable<void>
}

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
  return { schemaId, operations }
}
