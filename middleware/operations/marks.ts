import type { Invocation } from '../pipeline/invocation'
import type { Requirement } from '../pipeline/operation'
import { ConfigError } from '../support/config-error'
import type { OperationOptions } from './operation-options'
import type { DeclaredSchema } from './schema'

// Registered, so that a class decorated by a second installed copy is understood.
const classKey = Symbol.for('combware.schemaClass')
const methodsKey = Symbol.for('combware.schemaMethods')

export type ClassMark = Omit<DeclaredSchema, 'operations'>

export interface MethodMark {
  style: 'rest' | 'rpc'
  method: string
  /** @default the method's name */
  path?: string
  options: OperationOptions
}

/** The rules that decorators put on a method and its class. */
export type RequirementsOf = (instance: object, methodName: string) => readonly Requirement[]

type Marked = { [classKey]?: ClassMark; [methodsKey]?: ReadonlyMap<string, MethodMark> }
type Methods = Record<string, (...args: unknown[]) => unknown>

export function markClass(prototype: object, mark: ClassMark): void {
  Object.defineProperty(prototype, classKey, { value: mark, configurable: true })
}

/** The holder is a prototype or an instance. It inherits its ancestors' marks, and never changes them. */
export function markMethod(holder: Marked, name: string, mark: MethodMark): void {
  if (!Object.hasOwn(holder, methodsKey)) {
    Object.defineProperty(holder, methodsKey, { value: new Map(holder[methodsKey]) })
  }
  ;(holder[methodsKey] as Map<string, MethodMark>).set(name, mark)
}

/** The schema that decorators have made of an instance, if they have. */
export function readMarks(instance: Marked, requirementsOf: RequirementsOf): DeclaredSchema | undefined {
  const schema = instance[classKey]
  if (!schema) return undefined
  const operations = [...(instance[methodsKey] ?? [])].map(([name, { style, method, path = name, options }]) => {
    if (style !== schema.style) {
      throw new ConfigError(
        `${schema.schemaId}.${name}: @Rpc goes with @RpcSchema, and @Get and its kin with @RestSchema`,
      )
    }
    // Looked up at each call, so that overriding methods and other decorators' wrappers are the ones that run.
    const target = instance as Methods
    const handle =
      style === 'rpc'
        ? (invocation: Invocation) => (target[name] as Methods[string])(invocation.body, invocation)
        : (invocation: Invocation) => (target[name] as Methods[string])(invocation)
    return { operationId: name, method, path, options, requires: requirementsOf(instance, name), handle }
  })
  return { ...schema, operations }
}
