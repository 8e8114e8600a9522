import { resolveHandlerChain } from '../../config/handler-chain'
import type { Settings } from '../../config/settings'
import type { Logger } from '../../support/logger'
import type { ConsumerHandler } from '../client/call'
import type { SettingsLayer } from './policy'

const prefix = 'servicecomb.handler.chain.Consumer'

// ServiceComb's own handlers. None of them decides who gets in.
const bizkeeper = 'bizkeeper-consumer'
const alwaysThere = ['loadbalance', 'simpleLB', 'qps-flowcontrol-consumer', 'instance-isolation-consumer']
const unsupported = ['fault-injection-consumer', 'tracing-consumer', 'instance-bulkhead-consumer']
const builtIn = [bizkeeper, ...alwaysThere, ...unsupported]

/** Reads the `handler.chain.Consumer.*` keys, at each update. A name that switches nothing on is mentioned once. */
export function chainReader(own: readonly ConsumerHandler[], logger: Logger): (settings: Settings) => SettingsLayer {
  const needsNoMention = new Set(own.map(({ name }) => name))

  function mention(key: string, chain: readonly string[]): void {
    const among = (names: string[]) => names.filter((name) => chain.includes(name) && !needsNoMention.has(name))
    const [needless, missing] = [among(alwaysThere), among(unsupported)]
    if (needless.length > 0) {
      logger.info({ key, handlers: needless }, 'these handlers switch nothing on: their steps follow their own keys')
    }
    if (missing.length > 0) logger.warn({ key, handlers: missing }, 'these handlers are not supported, and do nothing')
    for (const name of chain) needsNoMention.add(name)
  }

  return (settings) => {
    function read(key: string) {
      const handlers = resolveHandlerChain(settings, key, own, builtIn)
      const chain = settings.list(key) ?? []
      mention(key, chain)
      return chain.includes(bizkeeper) ? { handlers, breaks: true, maxConcurrent: 1000 } : { handlers }
    }
    const general = read(`${prefix}.default`)
    const services = settings.keysUnder(`${prefix}.service`)
    const byService = new Map(services.map((service) => [service, read(`${prefix}.service.${service}`)]))
    return ({ service }) => byService.get(String(service)) ?? general
  }
}
