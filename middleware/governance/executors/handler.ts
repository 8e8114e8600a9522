import type { PartContext } from '../../part'
import type { Invocation } from '../../pipeline/invocation'
import type { Operation } from '../../pipeline/operation'
import { compilePattern } from '../../pipeline/pattern'
import type { Handler, Next } from '../../pipeline/plugins'
import type { Reply } from '../../pipeline/reply'
import { toDelay } from '../../support/duration'
import { withDeadline } from './deadline'
import { checksTimeouts, readPoolSize } from './keys'
import { checkExecutors, type ExecutorOptions } from './options'
import { createPlans, type Plan } from './plans'

/** Nothing unless an option or a key asks for executors, since any handler makes the pipeline hold the app's answers. */
export function executorHandler(
  options: ExecutorOptions,
  { settings }: PartContext,
  operations: readonly Operation[],
): Handler | undefined {
  checkExecutors(options)
  const isAskedFor = Object.values(options).some((value) => value !== undefined)
  if (!isAskedFor && !readPoolSize(settings) && !checksTimeouts(settings)) return undefined
  const plans = createPlans(options, settings, operations)
  const coversAppRoute = compileAppRoutes(options)
  const abandonMs = toDelay('executors.abandonAfter', options.abandonAfter ?? '30s')

  function planFor(invocation: Invocation): Plan | undefined {
    if (invocation.operation) return plans.current.operations.get(invocation.operation)
    return coversAppRoute(invocation) ? plans.current.service : undefined
  }

  function run(invocation: Invocation, next: Next, { pool }: Plan, timeoutMs: number): Promise<Reply> {
    let held = pool
    let abandonment: NodeJS.Timeout | undefined
    const release = () => {
      clearTimeout(abandonment)
      held?.release()
      held = undefined
    }
    const work = next()
    work.then(release, release)
    // A route may return without ever answering a response that has closed, and Express cannot tell that it has.
    if (held && !invocation.operation) {
      invocation.onComplete(() => {
        if (held) abandonment = setTimeout(release, abandonMs).unref()
      })
    }
    return Number.isFinite(timeoutMs) ? withDeadline(invocation, work, timeoutMs) : work
  }

  return {
    name: 'executors',
    handle(invocation, next) {
      const plan = planFor(invocation)
      if (!plan) return next()
      const { pool, queueTimeoutMs, timeoutMs } = plan
      const turn = pool?.acquire(invocation, Math.min(queueTimeoutMs, timeoutMs))
      if (!turn) return run(invocation, next, plan, timeoutMs)
      const deadline = performance.now() + timeoutMs
      return turn.then(() => run(invocation, next, plan, Math.max(1, Math.ceil(deadline - performance.now()))))
    },
  }
}

function compileAppRoutes({ appRoutes = true }: ExecutorOptions): (invocation: Invocation) => boolean {
  if (typeof appRoutes === 'boolean') return () => appRoutes
  const patterns = appRoutes.map((pattern, index) => compilePattern(`executors.appRoutes[${index}]`, pattern))
  return (invocation) => patterns.some((matches) => matches(invocation))
}
