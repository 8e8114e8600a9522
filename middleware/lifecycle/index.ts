import type { Part, PartContext } from '../part'
import type { Explanation } from '../pipeline/pipeline'

export interface LifecycleChassisOptions {
  bootListeners?: unknown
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
  start(): Promise<void>
  stop(): Promise<void>
}

export function createLifecycle(
  _options: LifecycleChassisOptions,
  _context: PartContext,
  parts: readonly Part[],
  _explain: () => Explanation,
): Part & { api: LifecycleApi } {
  let started: Promise<void> | undefined
  const start = () =>
    (started ??= (async () => {
      for (const part of parts) await part.open?.()
    })())
  const stop = async () => {
    for (const part of parts) await part.withdraw?.()
    for (const part of parts.toReversed()) await part.close?.()
  }
  return { entry: { name: 'lifecycle', afterReceiveRequest: start }, api: { start, stop } }
}
