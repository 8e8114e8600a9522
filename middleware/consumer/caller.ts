import { LRUCache } from 'lru-cache'
import { type ClientLog, createClientLog } from '../access-log/client-log'
import { createQpsLimits, type QpsLimits } from '../governance/qps'
import type { PartContext } from '../part'
import { isReply, type Reply } from '../pipeline/reply'
import type { Discovery } from '../registry/registry'
import { type Awaitable, andThen, attempt } from '../support/awaitable'
import { byOrder } from '../support/by-order'
import { toDelay } from '../support/duration'
import { Balancer, type BalancerParts } from './balancing/balancer'
import { runAttempts } from './client/attempts'
import { ClientFilters } from './client/client-filters'
import { type CallPlan, OutboundCall } from './client/outbound-call'
import { isSuccess } from './client/received-reply'
import { adoptUpload } from './client/request-body'
import { Transport } from './client/transport'
import type { ConsumerOptions } from './options'
import { createPolicies } from './policy/policies'
import type { Policy, Scope } from './policy/policy'
import { errorStatus, noAnswer } from './remote-exception'
import { Fallbacks } from './resilience/fallbacks'
import { Guard } from './resilience/guard'

const maxServices = 1000
const maxGuards = 2000

/** The path of a call: fallback, QPS limit, handlers, bulkhead, circuit breaker, attempts. */
export class Caller {
  private readonly policyOf: (scope: Scope) => Policy
  private readonly qps: QpsLimits
  private readonly filters: ClientFilters
  private readonly transport: Transport
  private readonly log: ClientLog | undefined
  private readonly balancerParts: BalancerParts
  private readonly fallbacks = new Fallbacks()
  private balancers: LRUCache<string, Balancer> | undefined
  private guards: LRUCache<string, Guard> | undefined

  constructor(
    options: ConsumerOptions,
    private readonly context: PartContext,
    private readonly discovery: Discovery,
  ) {
    const { connections = 256, maxQueued = 10_000, connectTimeout = '5s', tls } = options
    this.policyOf = createPolicies(options, context)
    this.qps = createQpsLimits(context.settings, 'Consumer')
    this.filters = ClientFilters.of(options.filters ?? [])
    this.log = createClientLog(options.accessLog, context)
    this.balancerParts = { discovery, filters: byOrder(options.serverListFilters ?? []), logger: context.logger }
    this.transport = new Transport({
      connections,
      maxQueued,
      connectTimeout: toDelay('consumer.connectTimeout', connectTimeout),
      tls,
    })
  }

  readonly send = async (plan: CallPlan): Promise<Reply> => {
    const { destination, schemaId, operationId } = plan
    const filters = this.filters.enabled()
    const policy = this.policyOf({ service: destination.service, schemaId, operationId })
    const call = new OutboundCall(plan, policy, this.context.service.name, this.discovery.sourceContext)
    const closeUpload = adoptUpload(call)
    try {
      call.deadline.throwIfAborted()
      if (policy.forcesFallback && policy.fallback) throw noAnswer(call, 'circuit_open', 'is set to use its fallback')
      if (plan.complete) await call.deadline.within(plan.complete(call))
      if (call.service !== undefined && !plan.internal && this.qps.admit(call.service, schemaId, operationId)) {
        throw noAnswer(call, 'rate_limited', 'is not called, since its QPS limit is reached')
      }
      const answer = await this.handle(call, filters, 0)
      if (policy.fallback === 'fromCache') this.fallbacks.remember(call, answer)
      return answer
    } catch (error) {
      call.download?.destroy()
      // A slow filter is overtaken by the deadline, and that must not cost the call its fallback.
      const unlessOvertaken = (thrown: unknown) => (thrown === error ? undefined : Promise.reject(thrown))
      if (!call.reported) await attempt(() => filters.afterFailure(call, error), unlessOvertaken)
      return await this.fallbacks.replace(call, error)
    } finally {
      call.deadline.release()
      // A service may answer while it still reads.
      if (closeUpload && call.download?.closed === false) call.download.once('close', closeUpload)
      else closeUpload?.()
    }
  }

  balancerOf(service: string): Balancer {
    this.balancers ??= new LRUCache({ max: maxServices })
    const known = this.balancers.get(service)
    if (known) return known
    const [name = service, application = this.context.service.application] = service.split(':').reverse()
    const made = new Balancer({ application, name }, this.balancerParts)
    this.balancers.set(service, made)
    return made
  }

  open(): void {
    this.log?.open()
  }

  async close(): Promise<void> {
    await this.transport.close()
    await this.log?.close()
  }

  private handle(call: OutboundCall, filters: ClientFilters, at: number): Awaitable<Reply> {
    const handler = call.policy.handlers[at]
    if (!handler) return this.guarded(call, filters).then((answer) => accepted(call, answer))
    let passedOn: Promise<Reply> | undefined
    const result = handler.handle(call, () => {
      passedOn = Promise.resolve(attempt(() => this.handle(call, filters, at + 1), rejected))
      call.deadline.cover(passedOn)
      return passedOn
    })
    if (passedOn && result === passedOn) return passedOn
    return andThen(call.deadline.within(result), (answer) => {
      if (isReply(answer)) return answer
      throw new TypeError(`consumer handler ${handler.name} must return a Reply, such as the result of next()`)
    })
  }

  private guarded(call: OutboundCall, filters: ClientFilters): Promise<Reply> {
    const { policy, service } = call
    const balancer = service === undefined ? undefined : this.balancerOf(service)
    const parts = { transport: this.transport, log: this.log, filters, balancer }
    if (!policy.breaks && policy.maxConcurrent === 0) return runAttempts(call, parts)
    this.guards ??= new LRUCache({ max: maxGuards })
    let guard = this.guards.get(call.label)
    if (!guard) {
      guard = new Guard(call.label, this.context.logger)
      this.guards.set(call.label, guard)
    }
    return guard.run(call, () => runAttempts(call, parts))
  }
}

const rejected = (error: unknown) => Promise.reject(error)

function accepted(call: OutboundCall, answer: Reply): Reply {
  if (isSuccess(answer.status) || call.options.anyStatus) return answer
  throw errorStatus(call, answer)
}
