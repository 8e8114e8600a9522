import type { Part, PartContext, ServiceIdentity } from '../part'
import { checkHandler } from '../pipeline/dispatch-chain'
import type { Handler } from '../pipeline/plugins'
import type { Logger } from '../support/logger'
import { ChassisSettings } from './chassis-settings'
import { resolveHandlerChain } from './handler-chain'
import { resolveIdentity, type ServiceOptions } from './identity'
import { type Config, sourceOf } from './load-config'
import type { Settings } from './settings'
import { Source } from './source'

export interface ConfigChassisOptions {
  /** What `loadConfig` returns. Options in code win over it. @default no file and no environment variable is read */
  config?: Config
  /** Who this service is to its peers. */
  service?: ServiceOptions
}
export const configOptionNames = ['config', 'service'] as const

interface ConfigPart extends Part {
  settings: Settings
  service: ServiceIdentity
  /** Called once every part has read its keys. */
  warnOfUnreadKeys(): void
}

export function createSettings({ config, service }: ConfigChassisOptions, logger: Logger): ConfigPart {
  const source = config === undefined ? new Source([], {}, undefined) : sourceOf(config)
  const view = new ChassisSettings(source, logger)
  let watch: NodeJS.Timeout | undefined
  return {
    settings: view.settings,
    service: resolveIdentity(service, view.settings),
    prepare() {
      source.followers.push((next) => view.follow(next))
    },
    warnOfUnreadKeys() {
      if (config && source.paths.length === 0) logger.warn({ folder: process.cwd() }, 'no microservice.yaml was found')
      if (source.emptyPaths.length > 0) logger.warn({ files: source.emptyPaths }, 'these configuration files are empty')
      view.warnOfUnreadKeys()
    },
    open() {
      watch = source.watch(logger)
    },
    close: () => clearInterval(watch),
  }
}

/** Flow control, executors and trace ids do these handlers' work. None of them decides who gets in. */
const builtInProviderHandlers = [
  'qps-flowcontrol-provider',
  'bizkeeper-provider',
  'governance-provider',
  'tracing-provider',
]

/** The user's handlers, in the order of `servicecomb.handler.chain.Provider`. */
export function providerHandlers(own: readonly Handler[], context: PartContext): readonly Handler[] {
  const { settings, service, logger } = context
  for (const [index, handler] of own.entries()) checkHandler(handler, `handlers[${index}]`)
  const ownKey = `servicecomb.handler.chain.Provider.service.${service.name}`
  const key = settings.list(ownKey) ? ownKey : 'servicecomb.handler.chain.Provider.default'
  const chain = resolveHandlerChain(settings, key, own, builtInProviderHandlers)
  const idle = settings.list(key)?.filter((name) => !own.some((handler) => handler.name === name)) ?? []
  if (idle.length > 0)
    logger.info({ key, handlers: idle }, 'these handlers switch nothing on: their steps follow their own keys')
  const dropped = own.filter((handler) => !chain.includes(handler)).map(({ name }) => name)
  if (dropped.length > 0) logger.warn({ key, handlers: dropped }, "this service's handler chain leaves handlers out")
  return chain
}
