import type { Invocation } from '../../pipeline/invocation'
import type { Reply } from '../../pipeline/reply'
import { andThen } from '../../support/awaitable'
import type { Duration } from '../../support/duration'
import { checkOptions, is } from '../../support/options'
import { toVersionRule } from '../balancing/version-rule'
import type { CallOptions } from '../client/call'
import { callRules, checkCallOptions, type Send } from '../client/client'
import { isService } from '../options'
import { deadlineOf } from '../policy/target-options'
import { placeArguments } from './arguments'
import type { RemoteContracts } from './remote-contracts'

export interface ReferenceOptions {
  /** `name`, or `application:name`. */
  service: string
  schemaId: string
  /** Which versions may answer: `'1.2.3'`, `'1.2+'`, `'1.0-2.0'` or `'latest'`. @default `consumer.version` */
  version?: string
  /** The deadline of each call. @default `consumer.timeout` */
  timeout?: Duration
  /** Sends the current caller's token along. @default `consumer.forwardToken` */
  forwardToken?: boolean
  /** The methods that do no harm when run twice, and so may be retried although they are POSTs. @default none */
  idempotent?: readonly string[]
}

type Inputs<Parameters extends unknown[]> = Parameters extends []
  ? [input?: undefined]
  : unknown extends Parameters[0]
    ? [input?: unknown]
    : [Parameters[0]] extends [Invocation]
      ? [input?: Record<string, unknown>]
      : undefined extends Parameters[0]
        ? [input?: Parameters[0]]
        : [input: Parameters[0]]

type BodyOf<Result> = Result extends Reply<infer Body> ? Body : Result

/** The methods of `T` as a caller sees them: each takes its one argument, then options, and returns a promise. */
export type Remote<T> = {
  readonly [Name in keyof T as T[Name] extends (...args: never[]) => unknown
    ? Exclude<Name, 'then' | 'toJSON' | symbol>
    : never]: T[Name] extends (...args: infer Parameters) => infer Result
    ? (...args: [...Inputs<Parameters>, options?: CallOptions]) => Promise<BodyOf<Awaited<Result>>>
    : never
}

/** Calls one method of the schema that `reference` names. */
export type Invoke = (
  reference: ReferenceOptions,
  name: string,
  input: unknown,
  options: CallOptions,
) => Promise<unknown>

export function checkReferenceOptions(name: string, options: ReferenceOptions): void {
  checkOptions(name, options, {
    service: is.required(isService),
    schemaId: is.required(is.text),
    version: is.text,
    timeout: is.duration,
    forwardToken: is.boolean,
    idempotent: is.listOf(is.text),
  })
  if (options.version !== undefined) toVersionRule(`${name}.version`, options.version)
  deadlineOf(`${name}.timeout`, options.timeout)
}

export function createInvoke(send: Send, contracts: RemoteContracts): Invoke {
  return async (reference, name, input, own) => {
    checkCallOptions(own, callRules)
    const { body } = await send({
      destination: { service: reference.service },
      schemaId: reference.schemaId,
      operationId: name,
      method: 'POST',
      path: '/',
      options: {
        ...own,
        version: own.version ?? reference.version,
        timeout: own.timeout ?? reference.timeout,
        forwardToken: own.forwardToken ?? reference.forwardToken,
        idempotent: own.idempotent ?? (reference.idempotent?.includes(name) || undefined),
      },
      complete: (call) => andThen(contracts.operationFor(call), (operation) => placeArguments(call, operation, input)),
    })
    return body
  }
}

export function createProxy<T>(reference: ReferenceOptions, invoke: Invoke): Remote<T> {
  return new Proxy({} as Remote<T>, {
    get(target, name) {
      // `await`, JSON.stringify and loggers probe for these, and must not start a call.
      if (typeof name === 'symbol' || name === 'then' || name === 'toJSON' || name in target) {
        return Reflect.get(target, name)
      }
      return (input: unknown, options: CallOptions = {}) => invoke(reference, name, input, options)
    },
  })
}
