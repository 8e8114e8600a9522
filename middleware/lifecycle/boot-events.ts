import type { Awaitable } from '../support/awaitable'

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
}

type BootMethod = (typeof bootEventMethods)[BootEventType] | 'onBootEvent'

/** Hears every event through `onBootEvent`, or one through its own method. Each call is awaited. */
export interface BootListener extends Partial<Record<BootMethod, (event: BootEvent) => Awaitable<unknown>>> {
  /** Lower runs first, also at a stop. @default 0 */
  order?: number
}
