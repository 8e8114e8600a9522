import { type Reply, reply } from '../../pipeline/reply'
import { type Awaitable, isThenable } from '../../support/awaitable'
import { byOrder } from '../../support/by-order'
import { ConfigError } from '../../support/config-error'
import { checkPlugin, is } from '../../support/options'
import { RemoteException } from '../remote-exception'
import type { HttpClientFilter } from './call'
import type { OutboundCall } from './outbound-call'

/** The client filters in running order. */
export class ClientFilters {
  private constructor(private readonly filters: readonly HttpClientFilter[]) {}

  static of(filters: readonly HttpClientFilter[]): ClientFilters {
    for (const [index, filter] of filters.entries()) check(filter, `consumer.filters[${index}]`)
    return new ClientFilters(byOrder(filters).filter(({ enabled }) => enabled !== false))
  }

  /** Those that are switched on now. */
  enabled(): ClientFilters {
    if (!this.filters.some(hasSwitch)) return this
    return new ClientFilters(this.filters.filter((filter) => typeof filter.enabled !== 'function' || filter.enabled()))
  }

  beforeSend(call: OutboundCall): Awaitable<void> {
    return call.deadline.within(this.each((filter) => filter.beforeSendRequest?.(call)))
  }

  afterReceive(call: OutboundCall, answer: Reply): Awaitable<void> {
    call.reported = true
    return call.deadline.within(this.each((filter) => filter.afterReceiveResponse?.(call, answer)))
  }

  afterFailure(call: OutboundCall, error: unknown): Awaitable<void> {
    call.error = error
    return this.afterReceive(call, describe(call, error))
  }

  private each(hook: (filter: HttpClientFilter) => Awaitable<void>, from = 0): Awaitable<void> {
    for (let at = from; at < this.filters.length; at++) {
      const result = hook(this.filters[at] as HttpClientFilter)
      if (isThenable(result)) return result.then(() => this.each(hook, at + 1))
    }
  }
}

const hasSwitch = ({ enabled }: HttpClientFilter) => typeof enabled === 'function'

/** The reply that stands for a missing answer. */
export function describe({ options }: OutboundCall, error: unknown): Reply {
  if (error instanceof RemoteException) return reply(error.status, error.data)
  if (options.signal?.aborted) return reply(499, { message: 'the call was cancelled', code: 'cancelled' })
  return reply(500, { message: 'the call failed in this process', code: 'internal_error' })
}

function check(filter: HttpClientFilter, option: string): void {
  checkPlugin(option, filter, {
    name: is.text,
    order: is.number,
    enabled: is.either(is.boolean, is.function),
    beforeSendRequest: is.function,
    afterReceiveResponse: is.function,
  })
  if (filter.beforeSendRequest || filter.afterReceiveResponse) return
  throw new ConfigError(`${option} does nothing. Give it beforeSendRequest or afterReceiveResponse`)
}
