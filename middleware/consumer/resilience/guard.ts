import type { BulkheadPolicy, CircuitBreakerPolicy } from 'cockatiel'
import type { Reply } from '../../pipeline/reply'
import type { Logger } from '../../support/logger'
import type { OutboundCall } from '../client/outbound-call'
import type { Policy } from '../policy/policy'
import { isOutage, noAnswer } from '../remote-exception'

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

  constructor(
    private readonly target: string,
    private readonly logger: Logger,
  ) {}

  run(call: OutboundCall, send: () => Promise<Reply>): Promise<Reply> {
    if (call.policy !== this.policy) this.follow(call.policy)
    const { breaker, bulkhead } = this
    if (bulkhead?.executionSlots === 0) throw noAnswer(call, 'overloaded', 'has a full bulkhead')
    const protect = breaker ? () => throughBreaker(breaker, call, send) : send
    return bulkhead ? bulkhead.execute(protect) : protect()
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
    const { CircuitState, circuitBreaker, handleWhen, SamplingBreaker } = cockatiel()
    // cockatiel would take a trial that was cancelled, or never sent, for a success.
    const counts = (error: unknown): boolean => isOutage(error) || breaker.state === CircuitState.HalfOpen
    const failures = handleWhen(counts).orWhenResult((answer) => (answer as Reply).status >= 500)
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

function throughBreaker(breaker: CircuitBreakerPolicy, call: OutboundCall, send: () => Promise<Reply>): Promise<Reply> {
  const { BrokenCircuitError, CircuitState } = cockatiel()
  const { forcedOpen } = call.policy
  if (breaker.state === CircuitState.Closed && !forcedOpen) return breaker.execute(send)
  const refusal = () => noAnswer(call, 'circuit_open', 'is not called while its circuit is open')
  // cockatiel would make other calls wait for the trial, past their own deadlines.
  if (breaker.state === CircuitState.HalfOpen || forcedOpen) throw refusal()
  return breaker.execute(send).catch((error) => Promise.reject(error instanceof BrokenCircuitError ? refusal() : error))
}
