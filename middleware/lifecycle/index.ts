import type { Server } from 'node:net'
import type { Part, PartContext } from '../part'
import type { Explanation } from '../pipeline/pipeline'
import { checkOptions, is } from '../support/options'
import { createGate } from './gate'
import { createHealth, type HealthOptions } from './health'
import { Lifecycle, type LifecycleOptions } from './lifecycle'
import type { Status } from './run'

export interface LifecycleChassisOptions extends LifecycleOptions {
  /** Serves `/health/live` and `/health/ready`, with no login. @default false */
  health?: boolean | HealthOptions
}
export const lifecycleOptionNames = [
  'bootListeners',
  'startup',
  'shutdown',
  'health',
  'serverExceptionHandlers',
] as const

/** Its members become the chassis's own, getters included. */
export interface LifecycleApi {
  readonly status: Status
  /** Why the status is `FAILED`. */
  readonly startError: unknown
  /**
   * Warms up and publishes. It resolves when the service is `UP`, or with `manualPublish` when it is warm.
   * A server that is given is drained and closed by `stop`.
   */
  start(server?: Server): Promise<void>
  /** Lets a start with `manualPublish` go on, and resolves when the service is `UP`. */
  publish(): Promise<void>
  /** Fails readiness, drains and closes. It never rejects, and a second call joins the first. */
  stop(): Promise<void>
}

export function createLifecycle(
  options: LifecycleChassisOptions,
  context: PartContext,
  parts: readonly Part[],
  explain: () => Explanation,
): Part & { api: LifecycleApi } {
  const { bootListeners, serverExceptionHandlers, health: healthOptions } = options
  checkOptions(
    '',
    { bootListeners, serverExceptionHandlers, health: healthOptions },
    { bootListeners: is.list, serverExceptionHandlers: is.list, health: is.either(is.boolean, is.object) },
  )
  const lifecycle = new Lifecycle(options, context, parts, explain)
  const health = healthOptions ? createHealth(healthOptions, () => lifecycle.run.status, context.logger) : undefined
  return {
    entry: createGate(lifecycle, health),
    schemas: health && [health.schema],
    api: {
      get status() {
        return lifecycle.run.status
      },
      get startError() {
        return lifecycle.run.error
      },
      start: (server) => lifecycle.start(server),
      publish: () => lifecycle.publish(),
      stop: () => lifecycle.run.stop(),
    },
  }
}
