import { LRUCache } from 'lru-cache'
import type { Reply } from '../../pipeline/reply'
import type { Discovery, ServiceInstance, ServiceKey } from '../../registry/registry'
import { type Awaitable, andThen, isThenable } from '../../support/awaitable'
import type { Logger } from '../../support/logger'
import type { OutboundCall } from '../client/outbound-call'
import type { Policy } from '../policy/policy'
import { isOutage, noAnswer } from '../remote-exception'
import { InstanceHealth } from './instance-health'
import type { RuleName, ServerListFilter } from './plugins'
import { createRule, type Rule } from './rules'
import { eligibleAmong, nearestAmong } from './server-list'
import { toVersionRule } from './version-rule'

type Instances = readonly ServiceInstance[]

export interface BalancerParts {
  readonly discovery: Discovery
  readonly filters: readonly ServerListFilter[]
  readonly logger: Logger
}

const maxVersionRules = 32

/** Chooses among the instances of one service. */
export class Balancer {
  private known: Instances = []
  private health = new Map<string, InstanceHealth>()
  /** Worked out once for each list, policy and version rule. */
  private eligibleByPolicy = new WeakMap<Policy, LRUCache<string, Instances>>()
  private readonly rules: Partial<Record<RuleName, Rule>> = {}
  /** Retries take turns of their own, so that a failing instance does not skew the first attempts. */
  private readonly retryRules: Partial<Record<RuleName, Rule>> = {}

  constructor(
    readonly service: ServiceKey,
    private readonly parts: BalancerParts,
  ) {}

  /** The instances that the registry and the call's policy allow. It throws when there is none. */
  eligible(call: OutboundCall): Awaitable<Instances> {
    const found = this.parts.discovery.instancesOf(this.service)
    if (!isThenable(found)) return this.eligibleIn(found, call)
    const fail = (cause: unknown) => Promise.reject(noAnswer(call, 'no_instance', 'cannot be looked up', { cause }))
    return call.deadline.within(found.then((all) => this.eligibleIn(all, call), fail))
  }

  /** Prefers an origin that this call has not tried, then one that is not isolated, then a near one. */
  choose(call: OutboundCall, tried: readonly string[]): Awaitable<ServiceInstance> {
    return andThen(this.eligible(call), (eligible) => {
      const { policy } = call
      const { filters, discovery } = this.parts
      let instances = eligible
      for (const filter of filters) instances = filter.filter(instances, call)
      if (instances.length === 0) throw noAnswer(call, 'no_instance', 'has no instance that the filters allow')
      if (tried.length > 0) instances = prefer(instances, ({ endpoint }) => !tried.includes(endpoint.origin))
      if (policy.isolates) instances = this.withoutIsolated(instances, call)
      if (policy.zoneAware && discovery.dataCenter) instances = nearestAmong(instances, discovery.dataCenter, policy)
      const chosen = this.applyRule(instances, call)
      this.healthOf(chosen).chosen()
      return chosen
    })
  }

  record(call: OutboundCall, answer: Reply | undefined, millis: number): void {
    const { error, origin, policy } = call
    if (!answer && !isOutage(error)) return
    const change = this.health.get(origin as string)?.record(!answer || answer.status === 503, millis, policy)
    if (!change) return
    const fields = { service: this.service.name, origin }
    if (change === 'recovered') this.parts.logger.info(fields, 'an isolated instance answers again')
    else this.parts.logger.warn({ ...fields, err: error }, 'isolated a failing instance')
  }

  private eligibleIn(all: Instances, call: OutboundCall): Instances {
    if (all !== this.known) this.adopt(all)
    const { policy } = call
    const { version = '' } = call.options
    let byVersion = this.eligibleByPolicy.get(policy)
    if (!byVersion) {
      byVersion = new LRUCache({ max: maxVersionRules })
      this.eligibleByPolicy.set(policy, byVersion)
    }
    let eligible = byVersion.get(version)
    if (!eligible) {
      eligible = eligibleAmong(all, policy, version ? toVersionRule('version', version) : policy.versionRule)
      byVersion.set(version, eligible)
    }
    if (eligible.length > 0) return eligible
    const problem = all.length === 0 ? 'in the registry' : 'that is up and of the wanted version and properties'
    throw noAnswer(call, 'no_instance', `has no instance ${problem}`)
  }

  /** Forgets the instances that have left. */
  private adopt(all: Instances): void {
    this.known = all
    this.eligibleByPolicy = new WeakMap()
    this.health = new Map(all.map((instance) => [instance.endpoint.origin, this.healthOf(instance)]))
  }

  private readonly healthOf = ({ endpoint }: ServiceInstance) =>
    this.health.get(endpoint.origin) ?? new InstanceHealth()

  private withoutIsolated(instances: Instances, call: OutboundCall): Instances {
    const isUsable = (instance: ServiceInstance) => this.healthOf(instance).isUsable(call.policy)
    if (call.policy.usesIsolatedAsLastResort || instances.some(isUsable)) return prefer(instances, isUsable)
    throw noAnswer(call, 'no_instance', 'has only isolated instances')
  }

  private applyRule(instances: Instances, call: OutboundCall): ServiceInstance {
    const { rule } = call.policy
    if (typeof rule === 'string') {
      const rules = call.attempt === 0 ? this.rules : this.retryRules
      rules[rule] ??= createRule[rule](this.healthOf)
      return rules[rule](instances, call.policy) as ServiceInstance
    }
    const chosen = rule.choose(instances, call)
    if (chosen && instances.includes(chosen)) return chosen
    throw new TypeError('consumer.loadBalance: choose() must return one of the instances that it is given')
  }
}

function prefer(instances: Instances, isBetter: (instance: ServiceInstance) => boolean): Instances {
  if (instances.every(isBetter)) return instances
  const better = instances.filter(isBetter)
  return better.length > 0 ? better : instances
}
