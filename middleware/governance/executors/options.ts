import type { Pattern } from '../../pipeline/plugins'
import { ConfigError } from '../../support/config-error'
import { type Duration, toDelay } from '../../support/duration'
import { checkOptions, is } from '../../support/options'

/** What a level leaves out, it takes from the level above: an operation from its schema, a schema from the service. */
export interface ExecutorLimits {
  /** How many requests run at once. It gives this level slots and a queue of its own. @default Infinity */
  concurrency?: number
  /** How many more may wait for a slot. The rest get 503 at once. @default 100 */
  queue?: number
  /** How long a request may wait for a slot before it gets 503. @default '30s' */
  queueTimeout?: Duration
  /** How long a request may wait and run in all. Then `invocation.signal` fires and it gets 504. @default false */
  timeout?: Duration | false
}

export interface ExecutorOptions extends ExecutorLimits {
  /** By `schemaId`. */
  schemas?: Readonly<Record<string, ExecutorLimits>>
  /** By `schemaId.operationId`. */
  operations?: Readonly<Record<string, ExecutorLimits>>
  /** Which requests that are no operation, such as the app's own routes, the service's limits cover. @default true */
  appRoutes?: boolean | readonly Pattern[]
  /** How long an app's route that never answers keeps its slot after a timeout or a hang-up. @default '30s' */
  abandonAfter?: Duration
}

/** The limits that one level sets, in milliseconds. Infinity stands for none. */
export type Level = Partial<Record<keyof ExecutorLimits, number>>

const limitRules = {
  concurrency: is.either(
    is.positive,
    is.rule('Infinity', (value) => value === Number.POSITIVE_INFINITY),
  ),
  queue: is.count,
  queueTimeout: is.duration,
  timeout: is.either(is.duration, is.oneOf(false)),
}

export function checkExecutors(options: ExecutorOptions): void {
  checkOptions('executors', options, {
    ...limitRules,
    schemas: is.object,
    operations: is.object,
    appRoutes: is.either(is.boolean, is.listOf(is.pattern)),
    abandonAfter: is.duration,
  })
}

export function levelOf(option: string, limits: ExecutorLimits): Level {
  const { concurrency, queue, queueTimeout, timeout } = limits
  const delay = (name: string, duration: Duration | undefined) => {
    const millis = duration === undefined ? undefined : toDelay(`${option}.${name}`, duration)
    if (millis === 0) throw new ConfigError(`${option}.${name}: nothing finishes in 0 ms. Give more, or leave it out`)
    return millis
  }
  return {
    concurrency,
    queue,
    queueTimeout: delay('queueTimeout', queueTimeout),
    timeout: timeout === false ? Number.POSITIVE_INFINITY : delay('timeout', timeout),
  }
}

export function namedLevels(option: string, named: ExecutorOptions['schemas'] = {}): Map<string, Level> {
  return new Map(
    Object.entries(named).map(([name, limits]) => {
      const place = `${option}[${JSON.stringify(name)}]`
      checkOptions(place, limits, limitRules)
      if (limits.queue !== undefined && limits.concurrency === undefined) throw queueWithoutSlots(place)
      return [name, levelOf(place, limits)]
    }),
  )
}

export const queueWithoutSlots = (option: string) =>
  new ConfigError(`${option}.queue: only a level with slots of its own has a queue. Give it a concurrency too`)
