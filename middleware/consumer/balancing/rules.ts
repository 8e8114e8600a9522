import type { ServiceInstance } from '../../registry/registry'
import type { Policy } from '../policy/policy'
import type { InstanceHealth } from './instance-health'
import type { RuleName } from './plugins'

export type Rule = (instances: readonly ServiceInstance[], policy: Policy) => ServiceInstance | undefined
type HealthOf = (instance: ServiceInstance) => InstanceHealth

/** Below this, differences in response time are noise. */
const noticeableMillis = 10

/** Each rule keeps its own state, so every target gets its own. */
export const createRule: Record<RuleName, (healthOf: HealthOf) => Rule> = {
  RoundRobin: roundRobin,
  Random: () => (instances) => instances[Math.floor(Math.random() * instances.length)],
  WeightedResponse: weightedResponse,
  SessionStickiness: sessionStickiness,
}

function roundRobin(): Rule {
  let turn = 0
  return (instances) => instances[turn++ % instances.length]
}

/** An instance's weight is the sum of the others' average times. */
function weightedResponse(healthOf: HealthOf): Rule {
  const inTurn = roundRobin()
  return (instances, policy) => {
    const averages = instances.map((instance) => healthOf(instance).averageMillis)
    if (averages.every((average) => average <= noticeableMillis)) return inTurn(instances, policy)
    const total = averages.reduce((sum, average) => sum + average)
    let point = Math.random() * total * (instances.length - 1)
    for (const [at, average] of averages.entries()) {
      point -= total - average
      if (point < 0) return instances[at]
    }
    return instances.at(-1)
  }
}

/** One instance for the whole process, until it idles, keeps failing or leaves the list. */
function sessionStickiness(healthOf: HealthOf): Rule {
  const inTurn = roundRobin()
  let origin: string | undefined
  let lastUsedAt = 0
  return (instances, policy) => {
    const { stickyIdle, stickyFailures } = policy
    const now = Date.now()
    const current = instances.find(({ endpoint }) => endpoint.origin === origin)
    const hasIdled = stickyIdle > 0 && now - lastUsedAt > stickyIdle
    const isFailing = current && stickyFailures > 0 && healthOf(current).failuresInARow >= stickyFailures
    lastUsedAt = now
    if (current && !hasIdled && !isFailing) return current
    const others = instances.filter((instance) => instance !== current)
    const next = others.length > 0 ? inTurn(others, policy) : current
    origin = next?.endpoint.origin
    return next
  }
}
