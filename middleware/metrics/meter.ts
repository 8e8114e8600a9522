import onHeaders from 'on-headers'
import { builtInSchema } from '../operations/schema'
import type { Part } from '../part'
import type { Invocation, Outcome } from '../pipeline/invocation'
import { reply } from '../pipeline/reply'
import type { Logger } from '../support/logger'
import { createInstruments } from './instruments'
import { codeLabel, methodLabel, routeLabeller, statusLabel } from './labels'
import type { ResolvedOptions } from './options'
import { type Stage, StageClock } from './stage-clock'

export interface Meter extends Pick<Part, 'filters' | 'invokeExtensions' | 'schemas'> {
  /** Called as a request arrives. */
  watch(invocation: Invocation): void
}

/** Measures requests and serves the figures. It has no response hook, which would hold back the app's answers. */
export function createMeter(options: ResolvedOptions, logger: Logger): Meter {
  const inFlight = new Map<Invocation, StageClock>()
  const { registry, requests, stages, rejections } = createInstruments(options, () => inFlight.size)
  const routeLabel = routeLabeller(options.maxRoutes, logger)

  function watch(invocation: Invocation): void {
    const clock = new StageClock(invocation.startedAt)
    inFlight.set(invocation, clock)
    onHeaders(invocation.res, () => clock.enter('send'))
    invocation.onComplete((outcome) => {
      inFlight.delete(invocation)
      clock.stop(invocation.startedAt + outcome.durationMs)
      record(invocation, outcome, clock)
    })
  }

  function record(invocation: Invocation, outcome: Outcome, { spent }: StageClock): void {
    const { durationMs } = outcome
    const route = routeLabel(invocation)
    const labels = { method: methodLabel(invocation.method), route, status: statusLabel(outcome) }
    requests.observe(labels, durationMs / 1000)
    for (const [stage, millis] of Object.entries(spent)) stages.observe({ route, stage }, millis / 1000)
    const code = codeLabel(outcome)
    if (code) rejections.inc({ code })
    if (durationMs >= options.slowMs.current) {
      logger.warn({ ...labels, traceId: invocation.traceId, durationMs, stagesMs: spent }, 'slow request')
    }
  }

  const enter = (stage: Stage) => (invocation: Invocation) => inFlight.get(invocation)?.enter(stage)
  const { path, requires } = options
  const handle = async () =>
    reply(200, await registry.metrics(), { 'Content-Type': registry.contentType, 'Cache-Control': 'no-store' })

  return {
    watch,
    filters: [
      { name: 'metrics-first', order: Number.MIN_SAFE_INTEGER, afterReceiveRequest: enter('filters') },
      {
        name: 'metrics-last',
        order: Number.MAX_SAFE_INTEGER,
        // Nothing tells where the app's own route begins.
        afterReceiveRequest: (invocation) =>
          inFlight.get(invocation)?.enter(invocation.operation ? 'handlers' : 'execution'),
      },
    ],
    invokeExtensions: [{ order: Number.MAX_SAFE_INTEGER, beforeMethodInvoke: enter('execution') }],
    schemas: path ? [builtInSchema('metrics', { metrics: { method: 'GET', path, requires, handle } })] : [],
  }
}
