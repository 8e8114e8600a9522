import { isProperties } from '../../registry/rules'
import { ConfigError } from '../../support/config-error'
import { type Duration, toDelay } from '../../support/duration'
import { checkOptions, is, isRecord, type OptionRules } from '../../support/options'
import { type LoadBalanceRule, type RuleName, ruleNames } from '../balancing/plugins'
import { toVersionRule } from '../balancing/version-rule'
import type { Fallback } from '../client/call'
import type { PolicyLayer } from './policy'

export interface RetryOptions {
  /** Retries on the same instance, which come first. @default 0 */
  onSame?: number
  /** Retries on another instance, or on the same one when there is no other. @default 2 */
  onNext?: number
  /** The pause before an instance is asked again. @default '50ms' */
  delay?: Duration
}

export interface IsolationOptions {
  /** The failures in a row that isolate an instance; 0 turns this off. @default 5 */
  failures?: number
  /** The share of failures within a minute that isolates an instance; 0 turns this off. @default 0 */
  errorPercentage?: number
  /** The calls within a minute below which nothing is isolated. @default 5, or `failures` if that is less */
  minimumCalls?: number
  /** How long an isolated instance waits for each trial call. @default '10s' */
  trialAfter?: Duration
}

export interface CircuitBreakerOptions {
  /** The share of failures within ten seconds that opens the circuit. @default 50 */
  errorPercentage?: number
  /** The calls within ten seconds below which it stays closed. @default 20 */
  minimumCalls?: number
  /** How long it stays open before one trial call. @default '15s' */
  openFor?: Duration
}

/** What can be set for all calls, and for those to one service. */
export interface TargetOptions {
  /** One deadline over discovery, connecting, every attempt and the body. @default '30s' */
  timeout?: Duration
  /** How often a call is repeated where that is safe. A number is `onNext`. @default 2 */
  retry?: false | number | RetryOptions
  /** @default 'RoundRobin' */
  loadBalance?: RuleName | LoadBalanceRule
  /** Which versions may answer: `'1.2.3'`, `'1.2+'`, `'1.0-2.0'` or `'latest'`. @default any */
  version?: string
  /** Only instances with all of these properties are called. */
  instanceProperties?: Readonly<Record<string, string>>
  /** Prefers instances in this one's zone or region. @default true */
  zoneAware?: boolean
  /** Passes over an instance that keeps failing. @default true */
  isolation?: boolean | IsolationOptions
  /** Fails at once while a service keeps failing. @default false */
  circuitBreaker?: boolean | CircuitBreakerOptions
  /** The most calls at one time; more fail at once. @default no limit */
  bulkhead?: number
  /** Gives the result of a call that got no answer, or a 5xx. */
  fallback?: Fallback
  /** Sends the current caller's token along, to `cse://` services only. @default false */
  forwardToken?: boolean
  /** The most bytes of an answer to hold in memory. @default 10 MiB */
  maxReplySize?: number
}

const isPercentage = (least: number) =>
  is.rule(`a number from ${least} to 100`, (value) => typeof value === 'number' && value >= least && value <= 100)

export const targetRules: OptionRules<TargetOptions> = {
  timeout: is.duration,
  retry: is.either(is.oneOf(false), is.count, is.object),
  loadBalance: is.either(
    is.oneOf(...ruleNames),
    is.rule('an object with a choose method', (value) => isRecord(value) && typeof value.choose === 'function'),
  ),
  version: is.text,
  instanceProperties: isProperties,
  zoneAware: is.boolean,
  isolation: is.either(is.boolean, is.object),
  circuitBreaker: is.either(is.boolean, is.object),
  bulkhead: is.positive,
  fallback: is.function,
  forwardToken: is.boolean,
  maxReplySize: is.positive,
}

/** Takes options that have passed `targetRules`. */
export function layerOfOptions(name: string, options: TargetOptions): PolicyLayer {
  return {
    timeout: deadlineOf(`${name}.timeout`, options.timeout),
    rule: options.loadBalance,
    versionRule: options.version === undefined ? undefined : toVersionRule(`${name}.version`, options.version),
    instanceProperties: options.instanceProperties,
    zoneAware: options.zoneAware,
    maxConcurrent: options.bulkhead,
    fallback: options.fallback,
    forwardToken: options.forwardToken,
    maxReplySize: options.maxReplySize,
    ...retryLayer(`${name}.retry`, options.retry),
    ...isolationLayer(`${name}.isolation`, options.isolation),
    ...breakerLayer(`${name}.circuitBreaker`, options.circuitBreaker),
  }
}

export function deadlineOf(option: string, timeout: Duration | undefined): number | undefined {
  const millis = delayOf(option, timeout)
  if (millis === 0) throw new ConfigError(`${option}: every call needs a deadline. Give one such as '10m'`)
  return millis
}

function retryLayer(name: string, retry: TargetOptions['retry']): PolicyLayer {
  if (retry === undefined) return {}
  if (typeof retry !== 'object') return { retryOnSame: 0, retryOnNext: retry || 0 }
  checkOptions(name, retry, { onSame: is.count, onNext: is.count, delay: is.duration })
  return { retryOnSame: retry.onSame, retryOnNext: retry.onNext, retryDelay: delayOf(`${name}.delay`, retry.delay) }
}

function isolationLayer(name: string, isolation: TargetOptions['isolation']): PolicyLayer {
  if (typeof isolation !== 'object') return { isolates: isolation }
  checkOptions(name, isolation, {
    failures: is.count,
    errorPercentage: isPercentage(0),
    minimumCalls: is.count,
    trialAfter: is.duration,
  })
  const { failures, minimumCalls } = isolation
  return {
    isolates: true,
    isolateAfterFailures: failures,
    isolateAtPercentage: isolation.errorPercentage,
    isolationMinCalls: minimumCalls ?? (failures ? Math.min(failures, 5) : undefined),
    trialAfter: delayOf(`${name}.trialAfter`, isolation.trialAfter),
  }
}

function breakerLayer(name: string, breaker: TargetOptions['circuitBreaker']): PolicyLayer {
  if (typeof breaker !== 'object') return { breaks: breaker }
  checkOptions(name, breaker, { errorPercentage: isPercentage(1), minimumCalls: is.positive, openFor: is.duration })
  return {
    breaks: true,
    breakAtPercentage: breaker.errorPercentage,
    breakerMinCalls: breaker.minimumCalls,
    openFor: delayOf(`${name}.openFor`, breaker.openFor),
  }
}

const delayOf = (name: string, duration: Duration | undefined) =>
  duration === undefined ? undefined : toDelay(name, duration)
