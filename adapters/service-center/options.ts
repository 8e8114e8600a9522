import type { AgentOptions } from 'node:https'
import type { Settings } from '../../middleware/config/settings'
import { ConfigError } from '../../middleware/support/config-error'
import { type Duration, toDelay } from '../../middleware/support/duration'
import { checkOptions, is } from '../../middleware/support/options'

export interface ServiceCenterOptions {
  /** One server, or several of one cluster, tried in turn. @default the address in microservice.yaml */
  address?: string | readonly string[]
  /** For a server with `rbac.enable`. @default the account in microservice.yaml, or none */
  account?: { name: string; password: string }
  /** @default 'default' */
  project?: string
  /** For `https` addresses, such as `{ ca, cert, key }`. */
  tls?: AgentOptions
  /** How often this instance says that it is alive. @default '15s' */
  heartbeatInterval?: Duration
  /** How many heartbeats may be missed before the instance is dropped. The server makes it at least 3. @default 3 */
  missedHeartbeats?: number
  /** How often the instances of each called service are looked up again. @default '5s' */
  pollInterval?: Duration
  /** How long one server gets to answer one request. @default '3s' */
  timeout?: Duration
  /** How long a stop waits for the instance to be marked DOWN and unregistered. @default '5s' */
  stopTimeout?: Duration
}

type Timing = 'heartbeatInterval' | 'pollInterval' | 'timeout' | 'stopTimeout'

/** With defaults filled in, and durations in milliseconds. */
export interface ResolvedOptions extends Record<Timing, number>, Pick<ServiceCenterOptions, 'account' | 'tls'> {
  addresses: readonly string[]
  project: string
  missedHeartbeats: number
}

const anAddress = "an address such as 'http://127.0.0.1:30100', with no login or query"

/** Checks the options at once. The function that it returns fills their gaps from microservice.yaml. */
export function prepareOptions(given: ServiceCenterOptions): (settings: Settings) => ResolvedOptions {
  const isAddress = is.rule(anAddress, (value) => typeof value === 'string' && toBaseUrl(value) !== undefined)
  checkOptions('serviceCenter', given, {
    address: is.either(isAddress, is.listOf(isAddress)),
    account: is.object,
    project: is.rule('letters, digits, "_" and "-"', (value) => typeof value === 'string' && /^[\w-]+$/.test(value)),
    tls: is.object,
    heartbeatInterval: is.duration,
    missedHeartbeats: is.positive,
    pollInterval: is.duration,
    timeout: is.duration,
    stopTimeout: is.duration,
  })
  if (given.account) {
    checkOptions('serviceCenter.account', given.account, { name: is.required(is.text), password: is.required(is.text) })
  }
  const [heartbeatInterval, pollInterval, timeout, stopTimeout] = (
    ['heartbeatInterval', 'pollInterval', 'timeout', 'stopTimeout'] as const
  ).map((name) => toInterval(name, given[name]))

  return (settings) => {
    const configured = readSettings(settings)
    const addresses = [given.address ?? configured.addresses ?? []].flat().flatMap((text) => toBaseUrl(text) ?? [])
    if (addresses.length === 0) {
      throw new ConfigError(`serviceCenter.address: give ${anAddress}, here or as servicecomb.service.registry.address`)
    }
    return {
      addresses,
      account: given.account ?? readAccount(settings),
      project: given.project ?? 'default',
      tls: given.tls,
      heartbeatInterval: heartbeatInterval ?? configured.heartbeatInterval ?? 15_000,
      missedHeartbeats: given.missedHeartbeats ?? configured.missedHeartbeats ?? 3,
      pollInterval: pollInterval ?? configured.pollInterval ?? 5000,
      timeout: timeout ?? configured.timeout ?? 3000,
      stopTimeout: stopTimeout ?? 5000,
    }
  }
}

function toBaseUrl(text: string): string | undefined {
  if (!/^https?:\/\/[^@?#,]+$/.test(text) || !URL.canParse(text)) return undefined
  return new URL(text).href.replace(/\/$/, '')
}

function toInterval(name: Timing, duration: Duration | undefined): number | undefined {
  if (duration === undefined) return undefined
  const millis = Math.round(toDelay(`serviceCenter.${name}`, duration))
  if (millis < 10) throw new ConfigError(`serviceCenter.${name}: a number is milliseconds. Give 10 or more, or '5s'`)
  return millis
}

/** The keys of Java Chassis 3, over those of 2.8. */
function readSettings(settings: Settings) {
  const current = (name: string) => `servicecomb.registry.sc.${name}`
  const old = (name: string) => `servicecomb.service.registry.${name}`
  const addresses = (key: string) => {
    const list = settings.list(key)
    return list?.some((text) => !toBaseUrl(text)) ? settings.refuse(key, `expected ${anAddress}`) : list
  }
  const count = (key: string, factor = 1) => {
    const value = settings.number(key)
    if (value === undefined) return undefined
    const isUsable = is.positive.test(value) && value * factor < 2 ** 31
    return isUsable ? value * factor : settings.refuse(key, `expected ${is.positive.expected}`)
  }
  const first = <T>(...values: (T | undefined)[]) => values.find((value) => value !== undefined)
  return {
    addresses: first(addresses(current('address')), addresses(old('address'))),
    heartbeatInterval: first(
      count(current('healthCheckIntervalInSeconds'), 1000),
      count(old('instance.healthCheck.interval'), 1000),
    ),
    missedHeartbeats: first(count(current('healthCheckTimes')), count(old('instance.healthCheck.times'))),
    pollInterval: first(count(current('pollIntervalInMillis')), count(old('instance.pull.interval'), 1000)),
    timeout: count(old('client.timeout.request')),
  }
}

function readAccount(settings: Settings): ServiceCenterOptions['account'] {
  const key = (name: string) => `servicecomb.credentials.${name}`
  if (!settings.boolean(key('rbac.enabled'))) return undefined
  const name = settings.text(key('account.name'))
  const password = settings.text(key('account.password'))
  if (name && password) return { name, password }
  return settings.refuse(key('rbac.enabled'), `it needs ${key('account.name')} and ${key('account.password')}`)
}
