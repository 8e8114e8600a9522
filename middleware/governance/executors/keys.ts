import type { Settings } from '../../config/settings'
import { longestTimer } from '../../support/duration'
import { countAt } from '../setting-values'
import type { Level } from './options'

const none = Number.POSITIVE_INFINITY

/** ServiceComb's thread pools as one: a slot for each thread. Nothing unless one of their sizes is set. */
export function readPoolSize(settings: Settings): Level | undefined {
  const prefix = 'servicecomb.executor.default'
  const groups = countAt(settings, `${prefix}.group`, 1)
  const threads = countAt(settings, `${prefix}.maxThreads-per-group`, 1)
  const queue = countAt(settings, `${prefix}.maxQueueSize-per-group`)
  if ((groups ?? threads ?? queue) === undefined) return undefined
  return {
    concurrency: (groups ?? 2) * (threads ?? 100),
    queue: queue === undefined ? undefined : (groups ?? 2) * queue,
  }
}

/** As in ServiceComb, the invocation timeouts count only with this switch. */
export const checksTimeouts = (settings: Settings) =>
  settings.boolean('servicecomb.invocation.timeout.check.enabled') === true

/** Whether a level is put on the reactive executor, which has no pool, or on any other. `name` is '' for the service. */
export function isReactive(settings: Settings, name: string): boolean | undefined {
  const executor = settings.text(name ? `servicecomb.executors.Provider.${name}` : 'servicecomb.executors.default')
  return executor === undefined ? undefined : /^(servicecomb|cse)\.executor\.reactive$/.test(executor)
}

export function readQueueTimeout(settings: Settings, name: string): number | undefined {
  if (name) return delayAt(settings, `servicecomb.Provider.requestWaitInPoolTimeout.${name}`)
  const ofTransport = delayAt(settings, 'servicecomb.rest.server.requestWaitInPoolTimeout')
  return delayAt(settings, 'servicecomb.Provider.requestWaitInPoolTimeout') ?? ofTransport
}

export function readTimeout(settings: Settings, name: string): number | undefined {
  return delayAt(settings, name ? `servicecomb.invocation.${name}.timeout` : 'servicecomb.invocation.timeout')
}

/** ServiceComb writes "no limit" as -1, or as a huge number. */
function delayAt(settings: Settings, key: string): number | undefined {
  const millis = countAt(settings, key, -1)
  return millis !== undefined && (millis <= 0 || millis > longestTimer) ? none : millis
}
