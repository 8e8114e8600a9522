import type { Part, PartContext } from '../part'
import type { Invocation } from '../pipeline/invocation'
import type { Discovery } from '../registry/registry'
import { isRecord } from '../support/options'
import { Caller } from './caller'
import { type Client, createClient } from './client/client'
import { createEdgeDispatchers } from './edge'
import { screenHeaders } from './edge/headers'
import { type EdgeOptions, resolveEdgeOptions } from './edge/options'
import { type ConsumerOptions, checkConsumerOptions } from './options'
import { checkReferenceOptions, createInvoke, createProxy, type ReferenceOptions, type Remote } from './rpc/reference'
import { RemoteContracts } from './rpc/remote-contracts'
import { bindReferences } from './rpc/rpc-reference'

export interface ConsumerChassisOptions {
  /** How `chassis.client`, references and the edge call other services. */
  consumer?: ConsumerOptions
  /** Passes requests on to the services that it names. @default off */
  edge?: EdgeOptions | false
}
export const consumerOptionNames = ['consumer', 'edge'] as const

export interface ConsumerApi {
  readonly client: Client
  /** A typed proxy for a schema of another service. `T` is its class, or an interface with its methods. */
  reference<T>(options: ReferenceOptions): Remote<T>
}

export function createConsumer(
  { consumer = {}, edge, schemas, registry }: ConsumerChassisOptions & { schemas?: unknown; registry?: unknown },
  context: PartContext,
  discovery: Discovery,
): Part & { api: ConsumerApi } {
  checkConsumerOptions(consumer)
  const caller = new Caller(consumer, context, discovery)
  const invoke = createInvoke(caller.send, new RemoteContracts(caller, discovery))
  // The operations check `schemas`, later.
  const bindInvocation = bindReferences([schemas].flat().filter(isRecord), invoke)
  const edgeOptions = resolveEdgeOptions(edge, context.settings, context.logger)

  function afterReceiveRequest(invocation: Invocation): void {
    bindInvocation(invocation)
    // An edge's callers are outsiders, whichever route they ask for.
    if (edgeOptions) screenHeaders(invocation.req)
  }

  return {
    entry: registry || edgeOptions ? { name: 'consumer', afterReceiveRequest } : undefined,
    dispatchers: edgeOptions && createEdgeDispatchers(edgeOptions, caller.send),
    open: () => caller.open(),
    close: () => caller.close(),
    api: {
      client: createClient(caller.send),
      reference(options) {
        checkReferenceOptions('reference', options)
        return createProxy(options, invoke)
      },
    },
  }
}
