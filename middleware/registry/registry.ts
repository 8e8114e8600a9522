import type { PartContext } from '../part'
import type { Awaitable } from '../support/awaitable'

export interface ServiceKey {
  readonly application: string
  readonly name: string
}

export interface Endpoint {
  /** Such as `http://127.0.0.1:8080`. */
  readonly origin: string
  /** Goes before a path that does not already start with it; `''` for none. */
  readonly urlPrefix: string
}

export interface DataCenter {
  readonly name: string
  readonly region: string
  readonly availableZone: string
}

export interface ServiceInstance {
  readonly instanceId: string
  readonly version: string
  /** `UP`, `DOWN`, `STARTING`, `TESTING` or `OUTOFSERVICE`. */
  readonly status: string
  readonly endpoint: Endpoint
  readonly properties: Readonly<Record<string, string>>
  readonly dataCenter?: DataCenter
}

/** What the client asks of the registry. */
export interface Discovery {
  /**
   * The instances with a REST endpoint, of every version and status; none for an unknown service.
   * Once known they come without a promise, and as the same array until they change.
   */
  instancesOf(service: ServiceKey): Awaitable<readonly ServiceInstance[]>
  /** A schema's Swagger 2.0 or OpenAPI 3 text as the registry holds it for this instance's version, if it does. */
  contractOf(service: ServiceKey, instance: ServiceInstance, schemaId: string): Promise<string | undefined>
  /** Context entries that name this caller to a provider, such as `x-src-serviceId`, once they are known. */
  readonly sourceContext: Readonly<Record<string, string>>
  /** Where this instance runs, for zone-aware balancing. */
  readonly dataCenter: DataCenter | undefined
}

/** What this instance tells a registry of itself. */
export interface OwnInstance {
  /** In Java Chassis' form, such as `rest://10.0.0.7:8080`. None when the service only calls others. */
  readonly endpoint: string | undefined
  readonly status: string
  readonly properties: Readonly<Record<string, string>>
  readonly dataCenter: DataCenter | undefined
  /** Swagger 2.0 text by schema id. */
  readonly contracts: Readonly<Record<string, string>>
}

/** One chassis' use of a registry. */
export interface RegistryLink extends Omit<Discovery, 'dataCenter'> {
  /** The id that callers know this instance by, while it is registered. */
  readonly instanceId?: string | undefined
  register?(instance: OwnInstance): Awaitable<void>
  /** Discovery goes on until `close`. */
  unregister?(): Awaitable<void>
  close?(): Awaitable<void>
}

/** What `localRegistry()` and `serviceCenter()` return. Several chassis may be given the same one. */
export interface Registry {
  /** Called within `createChassis`. It opens nothing, and may throw a ConfigError. */
  link(context: Pick<PartContext, 'logger' | 'settings' | 'service'>): RegistryLink
}
