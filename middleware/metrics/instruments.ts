import type * as PromClient from 'prom-client'
import { ConfigError } from '../support/config-error'
import type { MetricsRegistry, ResolvedOptions } from './options'

interface Histogram<Label extends string> {
  observe(labels: Record<Label, string>, seconds: number): void
}

/** Typed here, so that nothing outside this file needs prom-client's typings. */
export interface Instruments {
  readonly registry: MetricsRegistry
  readonly requests: Histogram<'method' | 'route' | 'status'>
  readonly stages: Histogram<'route' | 'stage'>
  readonly rejections: { inc(labels: { code: string }): void }
}

export function createInstruments(options: ResolvedOptions, countInFlight: () => number): Instruments {
  const { Counter, Gauge, Histogram, Registry } = loadPromClient()
  const registry = (options.registry as PromClient.Registry | undefined) ?? new Registry()
  const buckets = options.bucketsMs.map((millis) => millis / 1000)
  const described = (suffix: string, help: string) => {
    const name = options.prefix + suffix
    if (registry.getSingleMetric(name)) {
      throw new ConfigError(`metrics.registry already holds ${name}. Give this chassis another metrics.prefix`)
    }
    return { name, help, registers: [registry] }
  }

  new Gauge({
    ...described('requests_in_flight', 'Requests that have arrived and not yet ended'),
    collect() {
      this.set(countInFlight())
    },
  })
  return {
    registry,
    requests: new Histogram({
      ...described('request_duration_seconds', 'Time from the arrival of a request to the end of its response'),
      labelNames: ['method', 'route', 'status'],
      buckets,
    }),
    stages: new Histogram({
      ...described('stage_duration_seconds', 'Time that requests spent in each stage'),
      labelNames: ['route', 'stage'],
      buckets,
    }),
    rejections: new Counter({
      ...described('rejections_total', 'Requests that failed, by failure code'),
      labelNames: ['code'],
    }),
  }
}

function loadPromClient(): typeof PromClient {
  try {
    return require('prom-client')
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause
    throw new ConfigError('metrics needs the package prom-client. Run: npm install prom-client', { cause })
  }
}
