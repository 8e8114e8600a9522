import type { LoadBalanceRule, RuleName } from '../balancing/plugins'
import { anyVersion, type VersionRule } from '../balancing/version-rule'
import type { ConsumerHandler, Fallback } from '../client/call'

/** How calls to one service or operation are made, once options and microservice.yaml are merged. Times are in ms. */
export const defaultPolicy = {
  timeout: 30_000,
  maxReplySize: 10 * 1024 * 1024,
  forwardToken: false,
  handlers: [] as readonly ConsumerHandler[],

  retryOnSame: 0,
  retryOnNext: 2,
  retryDelay: 50,

  rule: 'RoundRobin' as RuleName | LoadBalanceRule,
  stickyIdle: 30_000,
  stickyFailures: 5,

  onlyUp: true,
  versionRule: anyVersion as VersionRule,
  instanceProperties: {} as Readonly<Record<string, string>>,
  zoneAware: true,
  zoneRatio: 30,
  zoneCeiling: undefined as number | undefined,

  isolates: true,
  isolateAfterFailures: 5,
  isolateAtPercentage: 0,
  isolationMinCalls: 5,
  trialAfter: 10_000,
  minIsolation: 3000,
  usesIsolatedAsLastResort: true,

  breaks: false,
  forcedOpen: false,
  breakAtPercentage: 50,
  breakerMinCalls: 20,
  openFor: 15_000,

  /** 0 for no limit. */
  maxConcurrent: 0,

  fallback: undefined as Fallback | 'fromCache' | undefined,
  forcesFallback: false,
}

export type Policy = Readonly<typeof defaultPolicy>

/** What one source says. A member that is `undefined` is left to the sources below it. */
export type PolicyLayer = Partial<Policy>

/** What a policy is for. A plain URL has no service. */
export interface Scope {
  readonly service?: string
  readonly schemaId?: string
  readonly operationId?: string
}

/** What a group of keys in microservice.yaml says for a scope. */
export type SettingsLayer = (scope: Scope) => PolicyLayer

/** Later layers win. */
export function mergePolicy(layers: readonly (PolicyLayer | undefined)[]): Policy {
  const given = layers.flatMap((layer) => Object.entries(layer ?? {})).filter(([, value]) => value !== undefined)
  return { ...defaultPolicy, ...Object.fromEntries(given) }
}
