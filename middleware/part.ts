import type { Server } from 'node:net'
import type { Settings } from './config/settings'
import type { InvokeExtension, Schema } from './operations/schema'
import type { Operation } from './pipeline/operation'
import type { Dispatcher, Handler, HttpServerFilter } from './pipeline/plugins'
import type { Store } from './store/store'
import type { Awaitable } from './support/awaitable'
import type { Logger } from './support/logger'

/** Who this service is to its peers. */
export interface ServiceIdentity {
  readonly application: string
  readonly name: string
  readonly version: string
  readonly environment: string
  readonly properties: Readonly<Record<string, string>>
  readonly instanceProperties: Readonly<Record<string, string>>
}

/** What a chassis gives to each of its parts. */
export interface PartContext {
  readonly logger: Logger
  readonly settings: Settings
  readonly store: Store
  readonly service: ServiceIdentity
}

/** What one concept adds to a chassis: the plugins that users can write too, and its share of start and stop. */
export interface Part {
  /** Runs ahead of every filter. */
  entry?: HttpServerFilter
  filters?: readonly HttpServerFilter[]
  /** Nested outside the user's handlers. */
  handlers?: readonly Handler[]
  dispatchers?: readonly Dispatcher[]
  schemas?: readonly Schema[]
  invokeExtensions?: readonly InvokeExtension[]
  /** Called once within `createChassis`, when all operations are known. It may throw a ConfigError. */
  prepare?(operations: readonly Operation[]): void
  /** First thing in a start, before any boot event. Files, timers and sockets are opened here or later, never before. */
  open?(): Awaitable<void>
  /** Between BEFORE_REGISTRY and AFTER_REGISTRY, once the service is warm and the server, if any, listens. */
  publish?(server: Server | undefined): Awaitable<void>
  /** First thing in a stop, while requests are still served. */
  withdraw?(): Awaitable<void>
  /** After the drain, and after a failed start. Parts close in reverse order. A later start opens them again. */
  close?(): Awaitable<void>
}
