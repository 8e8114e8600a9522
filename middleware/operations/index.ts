import type { PartContext } from '../part'
import type { Operation, Requirement } from '../pipeline/operation'
import type { HttpServerFilter, RestDispatcher } from '../pipeline/plugins'
import type { InvokeExtension, Schema } from './schema'

export interface OperationChassisOptions {
  schemas?: readonly Schema[]
  invokeExtensions?: readonly InvokeExtension[]
}
export const operationOptionNames = ['schemas', 'invokeExtensions'] as const

export interface OperationSources {
  /** From the other parts. */
  schemas: readonly Schema[]
  invokeExtensions: readonly InvokeExtension[]
  /** The rules that decorators put on a method and its class. */
  requirementsOf(instance: object, methodName: string): readonly Requirement[]
}

export interface Operations {
  all: readonly Operation[]
  /** Both are absent when there is no operation. */
  locate: HttpServerFilter['afterReceiveRequest']
  dispatcher: RestDispatcher | undefined
}

export function createOperations(
  _options: OperationChassisOptions,
  _context: PartContext,
  _sources: OperationSources,
): Operations {
  return { all: [], locate: undefined, dispatcher: undefined }
}
