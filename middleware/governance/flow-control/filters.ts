import type { PartContext } from '../../part'
import type { Invocation } from '../../pipeline/invocation'
import type { HttpServerFilter } from '../../pipeline/plugins'
import { type Awaitable, isThenable } from '../../support/awaitable'
import type { QpsLimits } from '../qps'
import { beforeAuth, type Check, compileLimits } from './limits'
import { checkFlowControl, type FlowControlOptions } from './options'
import { rateLimited } from './quota-headers'
import { callerOf } from './quota-owner'

/** One filter for each order that some limit has. */
export function flowControlFilters(
  options: FlowControlOptions,
  context: PartContext,
  qps?: QpsLimits,
): HttpServerFilter[] {
  checkFlowControl(options)
  const checks = [...compileLimits(options, context), ...(qps ? [qpsCheck(qps)] : [])]
  return [...new Set(checks.map(({ order }) => order))].map((order) => {
    const own = checks.filter((check) => check.order === order)
    return {
      name: 'flow-control',
      order,
      afterReceiveRequest: (invocation) => (isProbe(invocation) ? undefined : runChecks(own, invocation)),
    }
  })
}

/** A refused probe would have a busy instance restarted, or taken out of service. */
const isProbe = ({ operation }: Invocation) => operation?.builtIn === true && operation.schemaId === 'health'

function runChecks(checks: readonly Check[], invocation: Invocation, from = 0): Awaitable<void> {
  for (let at = from; at < checks.length; at++) {
    const result = checks[at]?.run(invocation)
    if (isThenable(result)) return result.then(() => runChecks(checks, invocation, at + 1))
  }
}

function qpsCheck(qps: QpsLimits): Check {
  return {
    order: beforeAuth,
    run(invocation) {
      if (!qps.enabled) return
      const caller = callerOf(invocation)
      const { schemaId, operationId } = invocation.operation ?? {}
      const waitMs = qps.admit(caller, schemaId, operationId)
      if (waitMs > 0) throw rateLimited(qps.limitFor(caller, schemaId, operationId), waitMs)
    },
  }
}
