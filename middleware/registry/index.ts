import type { Contracts } from '../contracts'
import type { Part, PartContext } from '../part'
import { ConfigError } from '../support/config-error'
import { advertisedEndpoint } from './advertised-endpoint'
import { type InstanceOptions, resolveInstanceOptions } from './instance-options'
import { localRegistry } from './local-registry'
import { managementRoutes } from './management-routes'
import type { Discovery, Registry } from './registry'

export interface RegistryChassisOptions {
  /** Where other services are found, and this one is announced. @default an empty local registry */
  registry?: Registry
  /** How this instance is announced. */
  instance?: InstanceOptions
}
export const registryOptionNames = ['registry', 'instance'] as const

export function createRegistration(
  { registry, instance }: RegistryChassisOptions,
  context: PartContext,
  contracts: Contracts,
): Part & { discovery: Discovery } {
  if (registry !== undefined && typeof registry?.link !== 'function') {
    throw new ConfigError('registry: expected what localRegistry(services) or serviceCenter(options) returns')
  }
  const options = resolveInstanceOptions(instance, context.settings)
  const link = (registry ?? localRegistry()).link(context)
  const discovery: Discovery = {
    instancesOf: (service) => link.instancesOf(service),
    contractOf: (service, provider, schemaId) => link.contractOf(service, provider, schemaId),
    get sourceContext() {
      return link.sourceContext
    },
    dataCenter: options.dataCenter,
  }
  if (!registry) return { discovery }

  return {
    discovery,
    schemas: [managementRoutes(link, contracts, options.contractReaders ?? ['loopback'])],
    publish: (server) =>
      link.register?.({
        endpoint: advertisedEndpoint(options, server),
        status: options.status ?? 'UP',
        properties: { ...context.service.instanceProperties, ...options.properties },
        dataCenter: options.dataCenter,
        contracts: contracts.bySchema('swagger2'),
      }),
    withdraw: () => link.unregister?.(),
    close: () => link.close?.(),
  }
}
