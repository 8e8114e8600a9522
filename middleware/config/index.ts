import type { Part, PartContext, ServiceIdentity } from '../part'
import type { Handler } from '../pipeline/plugins'
import { ConfigError } from '../support/config-error'
import type { Logger } from '../support/logger'
import type { Settings } from './settings'

export interface ConfigChassisOptions {
  config?: unknown
  service?: Partial<ServiceIdentity>
}
export const configOptionNames = ['config', 'service'] as const

export function createSettings(
  options: ConfigChassisOptions,
  _logger: Logger,
): Part & { settings: Settings; service: ServiceIdentity; warnOfUnreadKeys(): void } {
  const none = () => undefined
  const settings: Settings = {
    text: none,
    number: none,
    boolean: none,
    list: none,
    keysUnder: () => [],
    refuse(key, problem) {
      throw new ConfigError(`${key}: ${problem}`)
    },
    live: (read) => ({ current: read(settings) }),
  }
  const service = {
    application: 'default',
    name: 'defaultMicroservice',
    version: '1.0.0.0',
    environment: '',
    properties: {},
    instanceProperties: {},
    ...options.service,
  }
  return { settings, service, warnOfUnreadKeys() {} }
}

export function providerHandlers(own: readonly Handler[], _context: PartContext): readonly Handler[] {
  return own
}
