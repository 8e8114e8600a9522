import type { Registry, RegistryLink } from '../../middleware/registry/registry'
import { Api } from './api'
import { Finder } from './finder'
import { KnownServices } from './known-services'
import { Lease } from './lease'
import { prepareOptions, type ServiceCenterOptions } from './options'
import { OwnService } from './own-service'

export type { ServiceCenterOptions }

/** Apache ServiceComb Service Center as the `registry` of a chassis. */
export function serviceCenter(given: ServiceCenterOptions = {}): Registry {
  const resolveOptions = prepareOptions(given)
  return {
    link({ logger, settings, service: identity }): RegistryLink {
      const options = resolveOptions(settings)
      const api = new Api(options)
      const service = new OwnService(api, identity, logger)
      const finder = new Finder(api, service)
      const known = new KnownServices(finder, options, logger)
      let lease: Lease | undefined

      async function unregister() {
        const ending = lease
        lease = undefined
        await ending?.end()
      }

      return {
        instancesOf: (provider) => known.instancesOf(provider),
        contractOf: (_provider, instance, schemaId) => finder.contractOf(instance, schemaId),
        get instanceId() {
          return lease?.instanceId
        },
        get sourceContext() {
          const context: Record<string, string> = {}
          if (service.knownId) context['x-src-serviceId'] = service.knownId
          if (lease) context['x-src-instanceId'] = lease.instanceId
          return context
        },
        register(instance) {
          lease = new Lease(api, service, instance, options, logger)
          return lease.begin()
        },
        unregister,
        async close() {
          await unregister()
          known.clear()
          api.close()
        },
      }
    },
  }
}
