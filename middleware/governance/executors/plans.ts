import type { Live, Settings } from '../../config/settings'
import type { Operation } from '../../pipeline/operation'
import { ConfigError } from '../../support/config-error'
import { suggest } from '../../support/options'
import { checksTimeouts, isReactive, readPoolSize, readQueueTimeout, readTimeout } from './keys'
import { type ExecutorOptions, type Level, levelOf, namedLevels, queueWithoutSlots } from './options'
import { Pool, type PoolSize } from './pool'

/** How one request is run. Infinity stands for no limit. */
export interface Plan {
  readonly pool: Pool | undefined
  readonly queueTimeoutMs: number
  readonly timeoutMs: number
}

export interface Plans {
  /** For requests that are no operation. */
  readonly service: Plan
  readonly operations: ReadonlyMap<Operation, Plan>
}

const none = Number.POSITIVE_INFINITY
const unlimited: Plan = { pool: undefined, queueTimeoutMs: 30_000, timeoutMs: none }

const nameOf = ({ schemaId, operationId }: Operation) => `${schemaId}.${operationId}`
const sizeOf = ({ concurrency = none, queue = 100 }: Level): PoolSize => ({ concurrency, queue })

/** Lays the levels over one another: service, schema, operation. Within one level, options win over keys. */
export function createPlans(options: ExecutorOptions, settings: Settings, all: readonly Operation[]): Live<Plans> {
  const service = levelOf('executors', options)
  const schemas = withPools('executors.schemas', options.schemas, all, ({ schemaId }) => schemaId)
  const operations = withPools('executors.operations', options.operations, all, nameOf)
  if (service.queue !== undefined && service.concurrency === undefined && !readPoolSize(settings))
    throw queueWithoutSlots('executors')
  // It counts even while it has no cap, so that a cap which an update brings knows what is running.
  const servicePool: Pool = new Pool(() => plans.current.size)

  const plans = settings.live((read) => {
    const keyed = readPoolSize(read)
    const size = sizeOf({
      concurrency: service.concurrency ?? keyed?.concurrency,
      queue: service.queue ?? keyed?.queue,
    })
    const timeoutsCount = checksTimeouts(read)

    const refine = (above: Plan, name: string, { pool, queueTimeout, timeout }: Level & { pool?: Pool } = {}): Plan => {
      // Keys that could have no effect stay unread, so that they are reported.
      const reactive = size.concurrency === none ? undefined : isReactive(read, name)
      const chosen = pool ?? (reactive === undefined ? above.pool : reactive ? undefined : servicePool)
      const keyedWait = readQueueTimeout(read, name)
      const keyedTimeout = timeoutsCount ? readTimeout(read, name) : undefined
      return {
        pool: chosen,
        queueTimeoutMs: queueTimeout ?? keyedWait ?? above.queueTimeoutMs,
        timeoutMs: timeout ?? keyedTimeout ?? above.timeoutMs,
      }
    }
    const ownPool = service.concurrency === undefined ? undefined : servicePool
    const base = refine({ ...unlimited, pool: servicePool }, '', { ...service, pool: ownPool })
    const planFor = (operation: Operation) => {
      // The probes and the metrics must answer under overload, and login has bounds of its own.
      const ofSchema = refine(operation.builtIn ? unlimited : base, operation.schemaId, schemas.get(operation.schemaId))
      return refine(ofSchema, nameOf(operation), operations.get(nameOf(operation)))
    }
    return { size, service: base, operations: new Map(all.map((operation) => [operation, planFor(operation)])) }
  })
  return plans
}

function withPools(
  option: string,
  named: ExecutorOptions['schemas'],
  all: readonly Operation[],
  keyOf: (operation: Operation) => string,
): Map<string, Level & { pool?: Pool }> {
  const known = [...new Set(all.map(keyOf))]
  return new Map(
    [...namedLevels(option, named)].map(([name, level]) => {
      if (!known.includes(name)) {
        const mend = known.length > 0 ? suggest(name, known) : 'Add it to the option schemas'
        throw new ConfigError(`${option}: this service has no ${JSON.stringify(name)}. ${mend}`)
      }
      const size = sizeOf(level)
      return [name, { ...level, pool: level.concurrency === undefined ? undefined : new Pool(() => size) }]
    }),
  )
}
