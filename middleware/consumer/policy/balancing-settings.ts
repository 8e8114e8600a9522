import type { Settings } from '../../config/settings'
import type { Logger } from '../../support/logger'
import { ruleNames } from '../balancing/plugins'
import { parseVersionRule, versionRuleForms } from '../balancing/version-rule'
import type { SettingsLayer } from './policy'
import { ScopedKeys } from './scoped-keys'

const loadbalance = 'servicecomb.loadbalance'

/** The `loadbalance.*` and `references.*` keys. */
export function readBalancing(settings: Settings, logger: Logger): SettingsLayer[] {
  const keys = new ScopedKeys(settings, loadbalance)
  return [
    readRule(keys, settings, logger),
    readRetry(keys),
    readIsolation(keys),
    readServerList(keys, settings),
    readVersionRules(settings),
  ]
}

function readRule(keys: ScopedKeys, settings: Settings, logger: Logger): SettingsLayer {
  const rule = keys.read('strategy.name', (key) => {
    const name = settings.text(key)
    const known = ruleNames.find((each) => each === name)
    if (name && !known) logger.warn({ key }, `the strategy is none of ${ruleNames.join(', ')}, so RoundRobin is used`)
    return name ? (known ?? 'RoundRobin') : undefined
  })
  const idleSeconds = keys.trigger('SessionStickinessRule.sessionTimeoutInSeconds')
  const failures = keys.trigger('SessionStickinessRule.successiveFailedTimes')
  return (scope) => {
    const seconds = idleSeconds(scope)
    return { rule: rule(scope), stickyIdle: seconds && seconds * 1000, stickyFailures: failures(scope) }
  }
}

function readRetry(keys: ScopedKeys): SettingsLayer {
  const enabled = keys.boolean('retryEnabled')
  const onSame = keys.number('retryOnSame')
  const onNext = keys.number('retryOnNext')
  const delay = keys.number('waitDuration')
  return (scope) => {
    if (enabled(scope) === false) return { retryOnSame: 0, retryOnNext: 0 }
    const retryOnSame = onSame(scope)
    const retryOnNext = onNext(scope) ?? (retryOnSame ? 0 : undefined)
    return { retryOnSame, retryOnNext, retryDelay: delay(scope) }
  }
}

function readIsolation(keys: ScopedKeys): SettingsLayer {
  const filter = keys.boolean('filter.isolation.enabled')
  const enabled = keys.boolean('isolation.enabled')
  const failures = keys.trigger('isolation.continuousFailureThreshold')
  const percentage = keys.number('isolation.errorThresholdPercentage', 0, 100)
  const minCalls = keys.number('isolation.enableRequestThreshold')
  const trialAfter = keys.number('isolation.singleTestTime')
  const minIsolation = keys.number('isolation.minIsolationTime')
  const lastResort = keys.boolean('filter.isolation.emptyInstanceProtectionEnabled')
  return (scope) => ({
    isolates: filter(scope) === false ? false : enabled(scope),
    isolateAfterFailures: failures(scope),
    isolateAtPercentage: percentage(scope),
    isolationMinCalls: minCalls(scope),
    trialAfter: trialAfter(scope),
    minIsolation: minIsolation(scope),
    usesIsolatedAsLastResort: lastResort(scope),
  })
}

function readServerList(keys: ScopedKeys, settings: Settings): SettingsLayer {
  const onlyUp = keys.boolean('filter.status.enabled')
  const zoneAware = keys.boolean('filter.zoneaware.enabled')
  const ratio = keys.number('filter.zoneaware.ratio', 0, 100)
  const ceiling = keys.number('filter.zoneaware.ratioCeiling', 0, 100)
  const byProperty = keys.boolean('filter.instanceProperty.enabled')
  const properties = new Map<string | undefined, Record<string, string>>()
  for (const key of settings.keysUnder(loadbalance)) {
    const [service, name] = key.split('.transactionControl.options.')
    if (!name) continue
    properties.set(service, { ...properties.get(service), [name]: settings.text(`${loadbalance}.${key}`) ?? '' })
  }
  return (scope) => ({
    onlyUp: onlyUp(scope),
    zoneAware: zoneAware(scope),
    zoneRatio: ratio(scope),
    zoneCeiling: ceiling(scope),
    instanceProperties: byProperty(scope) === false ? undefined : properties.get(scope.service),
  })
}

function readVersionRules(settings: Settings): SettingsLayer {
  const prefix = 'servicecomb.references'
  const read = (key: string) => {
    const text = settings.text(key)
    if (text === undefined) return undefined
    return parseVersionRule(text) ?? settings.refuse(key, `this is not a version rule. ${versionRuleForms}`)
  }
  const olderForm = new ScopedKeys(settings, prefix).read('version-rule', read)
  const services = settings.keysUnder(`${prefix}.version-rule`)
  const byService = new Map(services.map((service) => [service, read(`${prefix}.version-rule.${service}`)]))
  return (scope) => ({ versionRule: byService.get(String(scope.service)) ?? olderForm(scope) })
}
