import type { Invocation } from '../../pipeline/invocation'
import type { PathParams } from './requirement'

// Registered, so that the decorators of a second installed copy find them.
const sentParamsKey = Symbol.for('combware.sentParams')

type Keeping = Invocation & { [sentParamsKey]?: PathParams }

interface HostObject {
  req?: unknown
  params?: PathParams
}

/** Keeps an operation's parameters as they were sent, since its validator may rename or drop them. */
export function keepPathParams(invocation: Keeping): void {
  invocation[sentParamsKey] = invocation.params
}

/** The parameters of the operation, or of the host's route. Of an argument, only the host's `ctx` is believed. */
export function pathParamsOf(invocation: Keeping | undefined, argument: unknown): PathParams {
  if (!invocation) return undefined
  if (invocation.operation) return invocation[sentParamsKey]
  const ctx = argument as HostObject | undefined
  return (ctx?.req === invocation.req ? ctx : (invocation.req as HostObject)).params
}
