import type { Invocation } from '../../pipeline/invocation'
import type { Reply } from '../../pipeline/reply'
import type { ServiceInstance } from '../../registry/registry'
import type { Awaitable } from '../../support/awaitable'
import type { Duration } from '../../support/duration'
import type { RemoteException } from '../remote-exception'

export type UrlValue = string | number | bigint | boolean | Date
export type CallQuery = URLSearchParams | Readonly<Record<string, UrlValue | readonly UrlValue[] | null | undefined>>
export type CallHeaders = Record<string, string | string[] | undefined>

/** Gives the result of a call that got no answer, or a 5xx. */
export type Fallback = (error: RemoteException, call: Call) => unknown

/** What any call may be given, also one through `chassis.reference()`. */
export interface CallOptions {
  headers?: Readonly<CallHeaders>
  /** Entries for `x-cse-context`, on top of those of the current invocation. */
  context?: Readonly<Record<string, string>>
  /** One deadline over discovery, connecting, every attempt and the body. @default `consumer.timeout` */
  timeout?: Duration
  /** Cancels the call, which then rejects with the signal's reason. */
  signal?: AbortSignal
  /** Whether running it twice does no harm. @default true for GET, HEAD, OPTIONS, PUT and DELETE */
  idempotent?: boolean
  /** Sends the current caller's token along, to a `cse://` service only. @default `consumer.forwardToken` */
  forwardToken?: boolean
  /** Which versions of the service may answer: `'1.2.3'`, `'1.2+'`, `'1.0-2.0'` or `'latest'`. */
  version?: string
  /** @default `consumer.fallback` */
  fallback?: Fallback
  /** How to read the answer's body. @default by its Content-Type */
  responseType?: 'json' | 'text' | 'bytes' | 'stream'
  /** The most bytes of an answer to hold in memory. @default `consumer.maxReplySize` */
  maxReplySize?: number
}

export interface RequestOptions extends CallOptions {
  /** Fills each `{name}` of the URL. A value stays one path segment. */
  params?: Readonly<Record<string, UrlValue>>
  /** A list repeats its name; `null` and `undefined` are left out. */
  query?: CallQuery
  /** Sent as JSON, unless it is bytes, a stream, a Blob, URLSearchParams, FormData, or text with a Content-Type. */
  body?: unknown
  /** Resolves whatever the status is, where an answer outside 2xx would throw. @default false */
  anyStatus?: boolean
}

/** One outgoing call, as handlers, filters and rules see it. */
export interface Call {
  readonly method: string
  /** The service as the URL names it; nothing for a plain `http(s)://` URL. */
  readonly service: string | undefined
  /** Known for calls through a reference. */
  readonly schemaId: string | undefined
  readonly operationId: string | undefined
  /** The encoded path and query. */
  readonly path: string
  /** By lower-case name. Each attempt starts from a fresh copy of what the caller and the handlers set. */
  headers: CallHeaders
  /** The value before serialising. Each attempt starts from what the caller and the handlers set. */
  body: unknown
  /** What travels in `x-cse-context`. Fresh for each attempt, like `headers`. */
  context: Record<string, string>
  readonly traceId: string
  /** The request that is being served while this call is made, if any. */
  readonly invocation: Invocation | undefined
  /** Counts from 1; 0 before the first attempt. */
  readonly attempt: number
  /** Where the current attempt goes. A plain URL has an origin and no instance. */
  readonly instance: ServiceInstance | undefined
  readonly origin: string | undefined
  /** Why the current attempt has no answer, if it has none. */
  readonly error: unknown
  /** Fires at the deadline, and when the caller cancels. */
  readonly signal: AbortSignal
  /** Yours, for this call. */
  readonly locals: Record<string, unknown>
}

export interface HttpClientFilter {
  name?: string
  /** Lower runs first, in both hooks; equal orders keep the order given. @default 0 */
  order?: number
  /** A function is asked once per call. @default true */
  enabled?: boolean | (() => boolean)
  /** Runs before each attempt, once its instance is chosen. A throw fails the call. */
  beforeSendRequest?(call: Call): Awaitable<void>
  /** Runs for every outcome. Without an answer `call.error` is set, and the reply only describes it. */
  afterReceiveResponse?(call: Call, reply: Reply): Awaitable<void>
}

/** Runs once around all attempts of a call. */
export interface ConsumerHandler {
  name: string
  /** `next` rejects as the call would. */
  handle(call: Call, next: () => Promise<Reply>): Awaitable<Reply>
}
