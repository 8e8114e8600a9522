import type { Awaitable } from '../support/awaitable'
import { byOrder } from '../support/by-order'
import { ConfigError } from '../support/config-error'
import { checkPlugin, is } from '../support/options'

/** ServiceComb's boot events, in the order they fire, each with its listener method. */
export const bootEventMethods = {
  BEFORE_HANDLER: 'onBeforeHandler',
  AFTER_HANDLER: 'onAfterHandler',
  BEFORE_FILTER: 'onBeforeFilter',
  AFTER_FILTER: 'onAfterFilter',
  BEFORE_PRODUCER_PROVIDER: 'onBeforeProducerProvider',
  AFTER_PRODUCER_PROVIDER: 'onAfterProducerProvider',
  BEFORE_CONSUMER_PROVIDER: 'onBeforeConsumerProvider',
  AFTER_CONSUMER_PROVIDER: 'onAfterConsumerProvider',
  BEFORE_TRANSPORT: 'onBeforeTransport',
  AFTER_TRANSPORT: 'onAfterTransport',
  BEFORE_REGISTRY: 'onBeforeRegistry',
  AFTER_REGISTRY: 'onAfterRegistry',
  BEFORE_CLOSE: 'onBeforeClose',
  AFTER_CLOSE: 'onAfterClose',
} as const

export type BootEventType = keyof typeof bootEventMethods

export interface BootEvent {
  readonly type: BootEventType
  /** Fires when a stop begins, so that a long warm-up can give up. */
  readonly signal: AbortSignal
}

type BootMethod = (typeof bootEventMethods)[BootEventType] | 'onBootEvent'

/** Hears every event through `onBootEvent`, or one through its own method. Each call is awaited. */
export interface BootListener extends Partial<Record<BootMethod, (event: BootEvent) => Awaitable<unknown>>> {
  /** Lower runs first, also at a stop. @default 0 */
  order?: number
}

const methods: BootMethod[] = ['onBootEvent', ...Object.values(bootEventMethods)]

/** Checks the listeners and puts them in running order. */
export function orderListeners(listeners: readonly BootListener[]): BootListener[] {
  const rules = { order: is.number, ...Object.fromEntries(methods.map((method) => [method, is.function])) }
  for (const [index, listener] of listeners.entries()) {
    checkPlugin<object>(`bootListeners[${index}]`, listener, rules)
    if (methods.some((method) => listener[method])) continue
    throw new ConfigError(
      `bootListeners[${index}] does nothing. Give it onBootEvent, or a method like onBeforeRegistry`,
    )
  }
  return byOrder(listeners)
}

/** The calls that one event makes, in order. */
export function callsFor(listeners: readonly BootListener[], event: BootEvent): (() => Awaitable<unknown>)[] {
  return listeners.flatMap((listener) =>
    (['onBootEvent', bootEventMethods[event.type]] as const)
      .filter((method) => listener[method])
      .map((method) => () => listener[method]?.(event)),
  )
}
