import type { Readable } from 'node:stream'
import { currentInvocation } from '../../pipeline/current'
import { newTraceId, traceIdKey } from '../../pipeline/trace-id'
import type { ServiceInstance } from '../../registry/registry'
import type { Awaitable } from '../../support/awaitable'
import { toDelay } from '../../support/duration'
import type { Policy } from '../policy/policy'
import { noAnswer, stalledUploads } from '../remote-exception'
import type { Call, CallHeaders, RequestOptions } from './call'
import { Deadline } from './deadline'
import type { Destination } from './url'

/** What the client, a reference or the edge asks for. */
export interface CallPlan {
  destination: Destination
  method: string
  path: string
  /** The template that `path` was made from. */
  route?: string
  options: RequestOptions
  schemaId?: string
  operationId?: string
  /** Runs first, under the deadline, for a call whose method and path are not known yet. */
  complete?(call: OutboundCall): Awaitable<void>
  /** Made on behalf of an outside caller, who sets the pace of both bodies. */
  relayed?: boolean
  /** The client's own request for a contract, which has no fallback and takes nothing from a QPS limit. */
  internal?: boolean
}

const idempotentMethods = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE'])

/** Entries that describe one hop, so the previous caller's must not travel on. */
const ofOneHop = new Set(['x-src-serviceId', 'x-src-instanceId', 'x-cse-auth-rsatoken'])

export class OutboundCall implements Call {
  method: string
  path: string
  route: string | undefined
  readonly service: string | undefined
  readonly schemaId: string | undefined
  readonly operationId: string | undefined
  readonly options: RequestOptions
  readonly invocation = currentInvocation()
  readonly traceId = this.invocation?.traceId ?? newTraceId()
  readonly deadline: Deadline
  readonly timeout: number
  headers: CallHeaders = {}
  body: unknown
  context: Record<string, string> = {}
  attempt = 0
  instance: ServiceInstance | undefined
  origin: string | undefined
  error: unknown
  /** Whether any of the current attempt may have reached the other side. */
  sent = false
  /** Whether the current attempt waits for more of a streamed body from its source. */
  awaitsUpload = false
  /** The stream that an attempt has begun to send. */
  spentUpload: unknown
  /** The streamed body of the last answer. It holds a connection until it is read or destroyed. */
  download: Readable | undefined
  /** Whether the filters have been shown the outcome. */
  reported = false
  #locals: Record<string, unknown> | undefined

  constructor(
    readonly plan: CallPlan,
    readonly policy: Policy,
    caller: string,
    source: Readonly<Record<string, string>>,
  ) {
    const { destination, options } = plan
    this.method = plan.method
    this.path = plan.path
    this.route = plan.route
    this.service = destination.service
    this.origin = destination.origin
    this.schemaId = plan.schemaId
    this.operationId = plan.operationId
    this.options = options
    this.body = options.body
    for (const name in options.headers) this.headers[name.toLowerCase()] = options.headers[name]
    if (this.service !== undefined) this.#carryOn(caller, source)
    this.timeout = options.timeout === undefined ? policy.timeout : toDelay('timeout', options.timeout)
    this.deadline = new Deadline(this.timeout, () => this.#timedOut(), options.signal)
  }

  get label(): string {
    return this.schemaId ? `${this.service}.${this.schemaId}.${this.operationId}` : String(this.service ?? this.origin)
  }

  get signal(): AbortSignal {
    return this.deadline.signal
  }

  get locals(): Record<string, unknown> {
    this.#locals ??= {}
    return this.#locals
  }

  get isIdempotent(): boolean {
    return this.options.idempotent ?? idempotentMethods.has(this.method)
  }

  #timedOut(): Error {
    const error = noAnswer(this, 'timeout', `did not answer within ${this.timeout} ms`)
    if (this.awaitsUpload) stalledUploads.add(error)
    return error
  }

  /** Takes over what travels from service to service. */
  #carryOn(caller: string, source: Readonly<Record<string, string>>): void {
    const { invocation, options, context } = this
    const inherited = invocation?.context
    for (const key in inherited) if (!ofOneHop.has(key)) context[key] = inherited[key] as string
    context[traceIdKey] = this.traceId
    Object.assign(context, options.context, source)
    context['x-cse-src-microservice'] = caller
    if (!(options.forwardToken ?? this.policy.forwardToken)) return
    const credentials = invocation?.req.headers.authorization
    // Basic credentials are the password itself.
    if (credentials && !/^\s*basic\s/i.test(credentials)) this.headers.authorization ??= credentials
  }
}
