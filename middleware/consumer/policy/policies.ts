import { LRUCache } from 'lru-cache'
import type { PartContext } from '../../part'
import type { ConsumerOptions } from '../options'
import { readBalancing } from './balancing-settings'
import { chainReader } from './chain-settings'
import { mergePolicy, type Policy, type Scope } from './policy'
import { readResilience, readTimeout } from './resilience-settings'
import { layerOfOptions } from './target-options'

const maxPolicies = 2000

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
  const readChains = chainReader(handlers, logger)
  const live = settings.live((read) => {
    const timeout = readTimeout(read)
    const layers = [readChains(read), timeout, ...readBalancing(read, logger), ...readResilience(read)]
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
