import type { Part, PartContext } from '../part'
import type { Invocation } from '../pipeline/invocation'
import { createMeter } from './meter'
import { type MetricsOptions, resolveOptions } from './options'
import { traceHeaderSetter } from './trace-header'

export interface MetricsChassisOptions {
  /** Measures requests, and serves the figures to Prometheus. It needs the package prom-client. @default off */
  metrics?: boolean | MetricsOptions
  /** Sends the trace id with every response, in the header of this name. `true` means `X-B3-TraceId`. @default off */
  traceHeader?: boolean | string
}
export const metricsOptionNames = ['metrics', 'traceHeader'] as const

export function createMetrics(
  { metrics, traceHeader }: MetricsChassisOptions,
  { settings, logger }: PartContext,
): Part {
  const setTraceHeader = traceHeaderSetter(traceHeader)
  const options = resolveOptions(metrics, settings)
  if (!options) return setTraceHeader ? { entry: { name: 'trace-header', afterReceiveRequest: setTraceHeader } } : {}

  const { watch, ...plugins } = createMeter(options, logger)
  const afterReceiveRequest = (invocation: Invocation) => {
    watch(invocation)
    setTraceHeader?.(invocation)
  }
  return { ...plugins, entry: { name: 'metrics', afterReceiveRequest } }
}
