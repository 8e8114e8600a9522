import { restEndpoint } from '../../middleware/registry/endpoint'
import type { DataCenter, ServiceInstance, ServiceKey } from '../../middleware/registry/registry'
import { type Api, path } from './api'
import type { OwnService } from './own-service'
import { ignoring, isRefusal } from './refusal'

interface InstanceRecord {
  instanceId: string
  serviceId: string
  version?: string
  status?: string
  endpoints?: string[]
  properties?: Record<string, string>
  dataCenterInfo?: DataCenter
}

export interface Listing {
  instances: readonly ServiceInstance[]
  revision?: string | undefined
}

/** Asks the registry about other services. */
export class Finder {
  private readonly serviceIds = new WeakMap<ServiceInstance, string>()

  constructor(
    private readonly api: Api,
    private readonly caller: OwnService,
  ) {}

  async find(service: ServiceKey, revision: string | undefined): Promise<Listing | 'unchanged' | 'unknown'> {
    try {
      return await this.ask(service, revision)
    } catch (error) {
      if (!isRefusal(error, 'noSuchService', 'invalidParameter')) throw error
      // One code stands for an unknown provider and for an unknown caller.
      if (!/Consumer\[[^\]]*\] does not exist/.test(error.detail)) return 'unknown'
      this.caller.forget()
      return (await this.ask(service, revision).catch(ignoring('noSuchService'))) ?? 'unknown'
    }
  }

  async contractOf(instance: ServiceInstance, schemaId: string): Promise<string | undefined> {
    const serviceId = this.serviceIds.get(instance)
    if (!serviceId) return undefined
    const answer = await this.api
      .send<{ schema: string }>('GET', path`/microservices/${serviceId}/schemas/${schemaId}`)
      .catch(ignoring('noSuchSchema', 'noSuchService', 'invalidParameter'))
    return answer?.body.schema
  }

  private async ask({ application, name }: ServiceKey, known = ''): Promise<Listing | 'unchanged'> {
    const { environment } = this.caller.identity
    const { body, isUnchanged, revision } = await this.api.send<{ instances: InstanceRecord[] }>(
      'GET',
      path`/instances?appId=${application}&serviceName=${name}&version=${'0.0.0.0+'}&env=${environment}&rev=${known}`,
      { headers: { 'x-consumerid': await this.caller.id() } },
    )
    if (isUnchanged) return 'unchanged'
    const instances = body.instances?.flatMap((record) => this.toInstance(record) ?? []) ?? []
    // The server's order varies from one answer to the next.
    return { instances: instances.sort((a, b) => (a.instanceId < b.instanceId ? -1 : 1)), revision }
  }

  private toInstance(record: InstanceRecord): ServiceInstance | undefined {
    const { instanceId, version = '0.0.0', status = 'UP', properties = {}, dataCenterInfo: dataCenter } = record
    const endpoint = restEndpoint(record.endpoints ?? [])
    if (!endpoint) return undefined
    const instance = { instanceId, version, status, endpoint, properties, dataCenter }
    this.serviceIds.set(instance, record.serviceId)
    return instance
  }
}
