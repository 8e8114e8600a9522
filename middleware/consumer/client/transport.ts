import type { ConnectionOptions } from 'node:tls'
import { LRUCache } from 'lru-cache'
import type { Dispatcher, Pool } from 'undici'
import { contextHeader, formatContext } from '../../pipeline/context-header'
import { runDetached } from '../../pipeline/current'
import type { Reply } from '../../pipeline/reply'
import { noAnswer } from '../remote-exception'
import type { CallHeaders } from './call'
import type { OutboundCall } from './outbound-call'
import { Receiver } from './receiver'
import { encodeBody } from './request-body'

export interface TransportOptions {
  connections: number
  maxQueued: number
  connectTimeout: number
  tls: ConnectionOptions | undefined
}

interface OriginPool {
  readonly pool: Pool
  /** The requests that run or wait. */
  load: number
}

const maxOrigins = 1000
const targetHeader = 'x-cse-target-microservice'

/** Sends one attempt over a pool of connections to its origin. */
export class Transport {
  private pools: LRUCache<string, OriginPool> | undefined

  constructor(private readonly options: TransportOptions) {}

  send(call: OutboundCall): Promise<Reply> {
    const origin = this.poolFor(call.origin as string)
    if (origin.load >= this.options.connections + this.options.maxQueued) {
      throw noAnswer(call, 'overloaded', 'has too many calls waiting for a connection')
    }
    const headers = headersOf(call)
    const request = {
      method: call.method,
      path: pathOf(call),
      body: encodeBody(call, headers),
      headers,
      // The deadline does this, except for a stream, which outlives it.
      headersTimeout: 0,
      bodyTimeout: call.options.responseType === 'stream' ? call.timeout : 0,
    } as Dispatcher.DispatchOptions
    return new Promise((resolve, reject) => {
      // A socket keeps the async context that opened it, and later calls are other users'.
      runDetached(() => origin.pool.dispatch(request, new Receiver(call, origin, resolve, reject)))
    })
  }

  /** Cuts what is still running. A later call opens new connections. */
  async close(): Promise<void> {
    const pools = [...(this.pools?.values() ?? [])]
    this.pools = undefined
    await Promise.all(pools.map(({ pool }) => pool.destroy()))
  }

  private poolFor(origin: string): OriginPool {
    this.pools ??= new LRUCache({ max: maxOrigins, dispose: ({ pool }) => pool.close(() => {}) })
    const known = this.pools.get(origin)
    if (known) return known
    // The package's entry would install a global dispatcher, which the app's own `fetch` then uses.
    const UndiciPool: typeof Pool = require('undici/lib/dispatcher/pool')
    const { connections, connectTimeout, tls } = this.options
    const connect = { ...tls, timeout: connectTimeout } as Pool.Options['connect']
    const made = { pool: new UndiciPool(origin, { connections, connect }), load: 0 }
    this.pools.set(origin, made)
    return made
  }
}

/** Lower-cases again, so that a filter's `Authorization` replaces the caller's and is not sent beside it. */
function headersOf({ headers: given, service, context }: OutboundCall): CallHeaders {
  const headers: CallHeaders = {}
  for (const name in given) headers[name.toLowerCase()] = given[name]
  headers[targetHeader] = service
  headers[contextHeader] = service && formatContext(context)
  return headers
}

function pathOf({ path, instance }: OutboundCall): string {
  const prefix = instance?.endpoint.urlPrefix
  if (!prefix) return path
  const hasPrefix = path.startsWith(prefix) && /^[/?]?$/.test(path.charAt(prefix.length))
  return hasPrefix ? path : prefix + path
}
