import { createHash } from 'node:crypto'
import type { ServiceIdentity } from '../../middleware/part'
import { ConfigError } from '../../middleware/support/config-error'
import type { Logger } from '../../middleware/support/logger'
import { suggest } from '../../middleware/support/options'
import { type Api, path } from './api'

const environments = ['development', 'testing', 'acceptance', 'production']

/** This service's record in the registry, which all instances of its version share. */
export class OwnService {
  private creation: Promise<string> | undefined
  /** Known once the record exists. */
  knownId: string | undefined

  constructor(
    private readonly api: Api,
    readonly identity: ServiceIdentity,
    private readonly logger: Logger,
  ) {
    const { environment } = identity
    if (environment === '' || environments.includes(environment)) return
    const mend = suggest(environment, environments)
    throw new ConfigError(`service.environment: Service Center does not know "${environment}". ${mend}`)
  }

  /** Creates the record if need be. */
  id(): Promise<string> {
    this.creation ??= this.create().catch((error) => {
      this.creation = undefined
      throw error
    })
    return this.creation
  }

  /** For when the registry may have lost the record. */
  forget(): void {
    this.creation = undefined
  }

  /** Brings the record's properties and contracts up to date, since creating it again changes neither. */
  async publish(contracts: Readonly<Record<string, string>>): Promise<string> {
    this.forget()
    const id = await this.id()
    await this.api.send('PUT', path`/microservices/${id}/properties`, {
      body: { properties: this.identity.properties },
    })
    type Summaries = { schemas: { schemaId: string; summary?: string }[] }
    const { body } = await this.api.send<Summaries>('GET', path`/microservices/${id}/schemas?noCache=true`)
    for (const [schemaId, schema] of Object.entries(contracts)) {
      await this.upload(id, schemaId, schema, body.schemas?.find((held) => held.schemaId === schemaId)?.summary)
    }
    return id
  }

  private async upload(id: string, schemaId: string, schema: string, heldSummary: string | undefined): Promise<void> {
    const summary = createHash('sha256').update(schema).digest('hex')
    if (summary === heldSummary) return
    await this.api.send('PUT', path`/microservices/${id}/schemas/${schemaId}`, { body: { schema, summary } })
    if (!heldSummary) return
    const message = 'a contract changed within one version, and running callers keep the old one. Raise service.version'
    this.logger.warn({ schemaId, version: this.identity.version }, message)
  }

  private async create(): Promise<string> {
    const { application: appId, name: serviceName, version, environment, properties } = this.identity
    const service = { appId, serviceName, version, environment, properties, framework: { name: 'combware' } }
    const { body } = await this.api.send<{ serviceId: string }>('POST', '/microservices', { body: { service } })
    if (typeof body.serviceId !== 'string') throw new Error('Service Center gave this service no id')
    this.knownId = body.serviceId
    return body.serviceId
  }
}
