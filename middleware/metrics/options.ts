import type { Live, Settings } from '../config/settings'
import { splitRequires } from '../operations/requires'
import type { Requirement } from '../pipeline/operation'
import { ConfigError } from '../support/config-error'
import { type Duration, toMillis } from '../support/duration'
import { checkOptions, is } from '../support/options'

/** What is used of prom-client's `Registry`. */
export interface MetricsRegistry {
  readonly contentType: string
  metrics(): Promise<string>
  getSingleMetric(name: string): unknown
}

export interface MetricsOptions {
  /** Where the metrics are served, below the mount point. `false` serves none, for a `registry` that you serve. @default '/metrics' */
  path?: string | false
  /** Who may read them, such as `{ roles: ['monitor'] }` or `{ public: true }`. @default any login when `auth` is on */
  requires?: Requirement
  /** A prom-client registry to join. All that it holds is served. @default one of this chassis's own */
  registry?: MetricsRegistry
  /** Begins the name of each metric. @default 'combware_' */
  prefix?: string
  /** The upper bounds of the histograms, ascending: durations such as `'250ms'`, or milliseconds. @default 1 ms to 10 s */
  buckets?: readonly Duration[]
  /** How many routes of the app's get a label of their own. The rest share `other`. @default 500 */
  maxRoutes?: number
  /** A request that takes at least this long is logged as a warning, with its stages. @default none is */
  slow?: Duration
}

export interface ResolvedOptions extends Pick<MetricsOptions, 'requires' | 'registry'> {
  path: string | false
  prefix: string
  bucketsMs: readonly number[]
  maxRoutes: number
  slowMs: Live<number>
}

const defaultBucketsMs = [1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000]

const key = (name: string) => `servicecomb.metrics.${name}`
const ascends = (bounds: readonly number[]) => bounds.every((bound, at) => bound > (bounds[at - 1] ?? 0))

const isRegistry = is.rule('a Registry of prom-client', (value) =>
  ['metrics', 'getSingleMetric', 'registerMetric'].every((method) => typeof Object(value)[method] === 'function'),
)
const isBuckets = is.rule(
  "a list of ascending durations above 0, such as ['10ms', '1s']",
  (value) =>
    Array.isArray(value) && value.length > 0 && ascends(value.map((bound) => toMillis('metrics.buckets', bound))),
)

/** The options in code over those of microservice.yaml; nothing when metrics are off. */
export function resolveOptions(
  given: boolean | MetricsOptions | undefined,
  settings: Settings,
): ResolvedOptions | undefined {
  const hasEndpoint = settings.boolean(key('endpoint.enabled'))
  const chosen = given ?? hasEndpoint ?? false
  if (chosen === false) return undefined
  const options = chosen === true ? {} : chosen
  checkOptions('metrics', options, {
    path: is.either(is.matching("a path such as '/metrics'", /^\//), is.oneOf(false)),
    requires: is.object,
    registry: isRegistry,
    prefix: is.matching("letters, digits and underscores, such as 'shop_'", /^(?:[a-z_]\w*)?$/i),
    buckets: isBuckets,
    maxRoutes: is.count,
    slow: is.duration,
  })
  if (options.path === false && options.requires) {
    throw new ConfigError('metrics.requires guards no route while metrics.path is false. Guard the one that you serve')
  }
  splitRequires('metrics.requires', options.requires)
  const configuredBuckets = readBuckets(settings)
  const configuredSlow = settings.live(readSlow)
  return {
    requires: options.requires,
    registry: options.registry,
    path: options.path ?? (hasEndpoint === false ? false : '/metrics'),
    prefix: options.prefix ?? 'combware_',
    bucketsMs: options.buckets?.map((bound) => toMillis('metrics.buckets', bound)) ?? configuredBuckets,
    maxRoutes: options.maxRoutes ?? 500,
    slowMs: options.slow === undefined ? configuredSlow : { current: toMillis('metrics.slow', options.slow) },
  }
}

/** ServiceComb lists the lower bounds of its ranges, so the list starts with 0. */
function readBuckets(settings: Settings): readonly number[] {
  const name = key('invocation.latencyDistribution')
  const bounds = (settings.list(name) ?? []).map(Number).filter((bound) => bound !== 0)
  if (!ascends(bounds) || bounds.includes(Infinity)) {
    settings.refuse(name, 'expected ascending milliseconds, such as 0,10,100')
  }
  return bounds.length > 0 ? bounds : defaultBucketsMs
}

function readSlow(settings: Settings): number {
  const millis = settings.number(key('Provider.invocation.slow.msTime')) ?? 1000
  return settings.boolean(key('Provider.invocation.slow.enabled')) ? millis : Infinity
}
