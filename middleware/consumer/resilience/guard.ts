import type { BulkheadPolicy, CircuitBreakerPolicy } from 'cockatiel'
import type { Reply } from '../../pipeline/reply'
import type { Logger } from '../../support/logger'
import { isOutage } from '../balancing/balancer'
import type { OutboundCall } from '../client/outbound-call'
import type { Policy } from '../policy/policy'
import { noAnswer, RemoteException } from '../remote-exception'

const windowSeconds = 10

let loaded: typeof import('cockatiel') | undefined
function cockatiel(): typeof import('cockatiel') {
  loaded ??= require('cockatiel')
  return loaded as typeof import('cockatiel')
}

/** The circuit breaker and the bulkhead of one service or operation. Each starts afresh when its numbers change. */
export class Guard {
  private policy: Policy | undefined
  private breaker: CircuitBreakerPolicy | undefined
  private bulkhead: BulkheadPolicy | undefined
  /** Failures that say nothing of the service's health, such as a version that it does not have. */
  private readonly excused = new WeakSet<Error>()

  constructor(
    private readonly target: string,
    private readonly logger: Logger,
  ) {}

  async run(call: OutboundCall, send: () => Promise<Reply>): Promise<Reply> {
    if (call.policy !== this.policy) this.follow(call.policy)
    const { breaker, bulkhead } = this
    const { BrokenCircuitError, BulkheadRejectedError, CircuitState } = cockatiel()
    const circuitOpen = () => noAnswer(call, 'circuit_open', 'is not called while its circuit is open')
    // cockatiel would make other calls wait for the trial, past their own deadlines.
    if (breaker && (call.policy.forcedOpen || breaker.state === CircuitState.HalfOpen)) throw circuitOpen()
    const judged = () => send().catch((error) => Promise.reject(this.judge(call, error)))
    const protect = breaker ? () => breaker.execute(judged) : send
    try {
      return await (bulkhead ? bulkhead.execute(protect) : protect())
    } catch (error) {
      if (error instanceof BrokenCircuitError) throw circuitOpen()
      if (error instanceof BulkheadRejectedError) throw noAnswer(call, 'overloaded', 'has a full bulkhead')
      throw error
    }
  }

  private judge(call: OutboundCall, error: unknown): unknown {
    if (error instanceof RemoteException && !isOutage(call)) this.excused.add(error)
    return error
  }

  private follow(policy: Policy): void {
    const changed = (...names: (keyof Policy)[]) => names.some((name) => policy[name] !== this.policy?.[name])
    if (changed('breaks', 'breakAtPercentage', 'breakerMinCalls', 'openFor')) {
      this.breaker = policy.breaks ? this.createBreaker(policy) : undefined
    }
    if (changed('maxConcurrent')) {
      this.bulkhead = policy.maxConcurrent > 0 ? cockatiel().bulkhead(policy.maxConcurrent) : undefined
    }
    this.policy = policy
  }

  private createBreaker({ breakAtPercentage, breakerMinCalls, openFor }: Policy): CircuitBreakerPolicy {
    const { circuitBreaker, handleWhen, SamplingBreaker } = cockatiel()
    const failures = handleWhen((error) => error instanceof RemoteException && !this.excused.has(error)).orWhenResult(
      (answer) => (answer as Reply).status >= 500,
    )
    const breaker = circuitBreaker(failures, {
      halfOpenAfter: openFor,
      // Both a hair lower, since cockatiel opens above a threshold and ours are reached at it.
      breaker: new SamplingBreaker({
        threshold: breakAtPercentage / 100 - 1e-9,
        minimumRps: (breakerMinCalls - 0.5) / windowSeconds,
        duration: windowSeconds * 1000,
      }),
    })
    const { target, logger } = this
    breaker.onBreak(() => logger.warn({ target }, 'a circuit has opened'))
    breaker.onReset(() => logger.info({ target }, 'a circuit has closed'))
    return breaker
  }
}
