import type { Invocation, InvocationInputs } from '../pipeline/invocation'
import { ConfigError } from '../support/config-error'
import { checkOptions } from '../support/options'
import { type MethodMark, markClass, markMethod } from './marks'
import {
  type OperationOptions,
  operationRules,
  type RpcOptions,
  rpcRules,
  type SchemaOptions,
  schemaRules,
} from './operation-options'
import type { OutputOf } from './validator'

/** Works as a standard decorator and under `experimentalDecorators`. */
export type SchemaDecorator = (target: abstract new (...args: never[]) => object, context?: object) => void

/** Works as a standard decorator and under `experimentalDecorators`. */
export interface OperationDecorator<Method> {
  (method: Method, context: { readonly kind: 'method' }): void
  (prototype: object, name: string, descriptor: { value?: Method }): void
}

/** An input without a validator may have any type that the method says. */
type Checked<Options extends OperationOptions> = {
  [Input in keyof InvocationInputs]-?: OutputOf<Options[Input], never>
}
type RestMethod<Options extends OperationOptions> = (invocation: Invocation<Checked<Options>>) => unknown
type RpcMethod<Body> = (input: OutputOf<Body, never>, invocation: never) => unknown

/** Serves the methods marked with `@Get`, `@Post`, `@Put`, `@Patch` or `@Delete`. */
export function RestSchema(options: SchemaOptions): SchemaDecorator {
  checkOptions('@RestSchema', options, schemaRules)
  const { schemaId, path = '/' } = options
  return ({ prototype }) => markClass(prototype, { schemaId, path, style: 'rest' })
}

/** Serves the methods marked with `@Rpc()` as Java does, at `POST /{ClassName}/{method}`. */
export function RpcSchema(options: SchemaOptions): SchemaDecorator {
  checkOptions('@RpcSchema', options, schemaRules)
  const { schemaId, path } = options
  return ({ prototype, name }, context) => {
    const className = (context as ClassDecoratorContext | undefined)?.name ?? name
    markClass(prototype, { schemaId, path: path ?? (className || schemaId), style: 'rpc' })
  }
}

/** Publishes a method of an `@RpcSchema`. It takes one object, the JSON body, and then the Invocation. */
export function Rpc<Options extends RpcOptions = Record<never, never>>(
  options?: Options,
): OperationDecorator<RpcMethod<Options['body']>> {
  if (typeof options === 'function') throw new ConfigError('@Rpc needs its parentheses. Write @Rpc()')
  checkOptions<RpcOptions>('@Rpc', options ?? {}, rpcRules)
  return methodDecorator('@Rpc', { style: 'rpc', method: 'POST', options: options ?? {} })
}

/** Serves GET and HEAD at a path below the schema's. The method takes the Invocation. */
export const Get = verb('Get')
/** Serves POST at a path below the schema's. The method takes the Invocation. */
export const Post = verb('Post')
/** Serves PUT at a path below the schema's. The method takes the Invocation. */
export const Put = verb('Put')
/** Serves PATCH at a path below the schema's. The method takes the Invocation. */
export const Patch = verb('Patch')
/** Serves DELETE at a path below the schema's. The method takes the Invocation. */
export const Delete = verb('Delete')

function verb(name: string) {
  return <Options extends OperationOptions = Record<never, never>>(
    path = '/',
    options?: Options,
  ): OperationDecorator<RestMethod<Options>> => {
    if (typeof path !== 'string') throw new ConfigError(`@${name} takes a path first. Write @${name}('/', options)`)
    const label = `@${name}('${path}')`
    checkOptions<OperationOptions>(label, options ?? {}, operationRules)
    return methodDecorator(label, { style: 'rest', method: name.toUpperCase(), path, options: options ?? {} })
  }
}

const routed = new WeakSet<object>()

function methodDecorator(label: string, mark: MethodMark) {
  return (target: object, context: object | string, descriptor?: { value?: unknown }): void => {
    const standard = typeof context === 'object' ? (context as ClassMemberDecoratorContext) : undefined
    const name = standard ? standard.name : context
    const method = standard ? target : descriptor?.value
    const isOfInstance = standard
      ? standard.kind === 'method' && !standard.static && !standard.private
      : typeof target !== 'function'
    if (!isOfInstance || typeof name !== 'string' || typeof method !== 'function') {
      throw new ConfigError(`${label} on ${String(name)}: only a public instance method can be an operation`)
    }
    if (routed.has(method)) throw new ConfigError(`${label} on ${name}: a method takes one route. Add a second method`)
    routed.add(method)
    if (standard) {
      // A standard decorator never sees its class, and `context.metadata` needs a global that Node 20 lacks.
      standard.addInitializer(function (this: unknown) {
        markMethod(this as object, name, mark)
      })
    } else {
      markMethod(target, name, mark)
    }
  }
}
