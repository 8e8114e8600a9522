import { ConfigError } from '../support/config-error'
import { checkOptions, is, isRecord } from '../support/options'
import { parseEndpoint } from './endpoint'
import type { DataCenter, Registry, ServiceInstance } from './registry'
import { type ListedService, readRegistryFile, writeContracts } from './registry-file'
import { checkDataCenter, type InstanceStatus, instanceStatuses, isProperties } from './rules'

export interface LocalInstance {
  /** `http(s)://host:port`, with a path if every route has that prefix, or Java's `rest://host:port?options`. */
  endpoint: string
  /** @default '1.0.0' */
  version?: string
  /** @default 'UP' */
  status?: InstanceStatus
  /** For the client's filter on instance properties. @default none */
  properties?: Readonly<Record<string, string>>
  /** For zone-aware balancing. @default none */
  dataCenter?: DataCenter
}

/** Instances by service name, or by `application:name` for a service of another application. */
export type LocalServices = Readonly<Record<string, string | readonly (string | LocalInstance)[]>>

export interface LocalRegistryOptions {
  /** A start writes this service's contracts below this folder, for a Java caller's classpath. @default nowhere */
  writeContractsTo?: string
}

const none: readonly ServiceInstance[] = Object.freeze([])

/** A fixed list of services that needs no server: an object, or the path of a Java Chassis `registry.yaml`. */
export function localRegistry(services: LocalServices | string = {}, options: LocalRegistryOptions = {}): Registry {
  checkOptions('localRegistry', options, { writeContractsTo: is.text })
  const { writeContractsTo } = options
  const listed = typeof services === 'string' ? readRegistryFile(services) : listServices(services)
  const contracts = new Map(listed.flatMap(({ instances, contracts }) => instances.map((one) => [one, contracts])))
  return {
    link({ service: own }) {
      const applications = new Map<string, Map<string, ServiceInstance[]>>()
      for (const { application = own.application, name, instances } of listed) {
        const byName = applications.get(application) ?? new Map<string, ServiceInstance[]>()
        applications.set(application, byName.set(name, [...(byName.get(name) ?? []), ...instances]))
      }
      return {
        instancesOf: ({ application, name }) => applications.get(application)?.get(name) ?? none,
        contractOf: async ({ application }, instance, schemaId) => contracts.get(instance)?.(application, schemaId),
        sourceContext: {},
        register: writeContractsTo ? (self) => writeContracts(writeContractsTo, own.name, self.contracts) : undefined,
      }
    },
  }
}

function listServices(services: LocalServices): ListedService[] {
  if (!isRecord(services)) {
    throw new ConfigError("localRegistry: give the path of a registry.yaml, or { orders: ['http://127.0.0.1:8080'] }")
  }
  return Object.entries(services).map(([key, given]) => {
    const [, application, name] = /^(?:([^:]+):)?([^:]+)$/.exec(key) ?? []
    if (!name) throw new ConfigError(`localRegistry: "${key}" names no service. Write "name" or "application:name"`)
    const instances = [given].flat().map((one, index) => toInstance(`${key}[${index}]`, one))
    return { application, name, instances }
  })
}

function toInstance(instanceId: string, given: string | LocalInstance): ServiceInstance {
  const option = `localRegistry.${instanceId}`
  const instance = typeof given === 'string' ? { endpoint: given } : given
  checkOptions<LocalInstance>(option, instance, {
    endpoint: is.required(is.text),
    version: is.text,
    status: is.oneOf(...instanceStatuses),
    properties: isProperties,
    dataCenter: is.object,
  })
  const { version = '1.0.0', status = 'UP', properties, dataCenter } = instance as LocalInstance
  if (dataCenter) checkDataCenter(`${option}.dataCenter`, dataCenter)
  const endpoint = parseEndpoint(instance.endpoint)
  if (!endpoint) throw new ConfigError(`${option}: expected an address such as 'http://127.0.0.1:8080', with no login`)
  return { instanceId, version, status, endpoint, properties: { ...properties }, dataCenter }
}
