import { LRUCache } from 'lru-cache'
import { resolveHandlerChain } from '../../config/handler-chain'
import type { Settings } from '../../config/settings'
import type { PartContext } from '../../part'
import type { ConsumerHandler } from '../client/call'
import type { ConsumerOptions } from '../options'
import { readBalancing, type SettingsLayer } from './balancing-settings'
import { mergePolicy, type Policy, type Scope } from './policy'
import { readResilience, readTimeout } from './resilience-settings'
import { layerOfOptions } from './target-options'

const maxPolicies = 2000

const bizkeeper = 'bizkeeper-consumer'
const builtInHandlers = [
  ...['loadbalance', 'simpleLB', 'qps-flowcontrol-consumer', bizkeeper],
  ...['instance-isolation-consumer', 'instance-bulkhead-consumer'],
]

/** The policy of a scope. It stays the same object until the configuration changes. */
export function createPolicies(options: ConsumerOptions, { settings, logger }: PartContext): (scope: Scope) => Policy {
  const general = layerOfOptions('consumer', options)
  const byService = new Map(
    Object.entries(options.services ?? {}).map(([name, own]) => [
      name,
      layerOfOptions(`consumer.services.${name}`, own),
    ]),
  )
  const { handlers = [] } = options
  const live = settings.live((read) => {
    const timeout = readTimeout(read)
    const layers = [readChains(read, handlers), timeout, ...readBalancing(read, logger), ...readResilience(read)]
    const forPlainUrls = mergePolicy([{ handlers }, timeout({}), general])
    let known: LRUCache<string, Policy> | undefined
    return (scope: Scope) => {
      const { service, schemaId, operationId } = scope
      if (service === undefined) return forPlainUrls
      const key = schemaId === undefined ? service : `${service} ${schemaId} ${operationId}`
      known ??= new LRUCache({ max: maxPolicies })
      const found = known.get(key)
      if (found) return found
      const policy = mergePolicy([...layers.map((layer) => layer(scope)), general, byService.get(service)])
      known.set(key, policy)
      return policy
    }
  })
  return (scope) => live.current(scope)
}

/** The `handler.chain.Consumer.*` keys. */
function readChains(settings: Settings, own: readonly ConsumerHandler[]): SettingsLayer {
  const prefix = 'servicecomb.handler.chain.Consumer'
  const read = (key: string) => ({
    handlers: resolveHandlerChain(settings, key, own, builtInHandlers),
    ...(settings.list(key)?.includes(bizkeeper) && { breaks: true, maxConcurrent: 1000 }),
  })
  const general = read(`${prefix}.default`)
  const services = settings.keysUnder(`${prefix}.service`)
  const byService = new Map(services.map((service) => [service, read(`${prefix}.service.${service}`)]))
  return ({ service }) => byService.get(String(service)) ?? general
}
