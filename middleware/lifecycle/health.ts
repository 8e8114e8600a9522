import { builtInSchema, type Schema } from '../operations/schema'
import { runDetached } from '../pipeline/current'
import type { Invocation } from '../pipeline/invocation'
import { type Reply, reply } from '../pipeline/reply'
import type { Awaitable } from '../support/awaitable'
import { ConfigError } from '../support/config-error'
import { type Duration, toDelay } from '../support/duration'
import type { Logger } from '../support/logger'
import { checkOptions, is, isRecord } from '../support/options'
import type { Status } from './run'
import { endsWithin } from './waiting'

/** Fails by throwing, by returning `false`, or by taking too long, which fires `signal`. */
export type HealthCheck = (signal: AbortSignal) => Awaitable<unknown>

export interface HealthOptions {
  /** The probes are `live` and `ready` below this path. @default '/health' */
  path?: string
  /** By name: what the service cannot serve without. */
  ready?: Readonly<Record<string, HealthCheck>>
  /** By name: what only a new process would mend. */
  live?: Readonly<Record<string, HealthCheck>>
  /** How long a check may take. @default '2s' */
  timeout?: Duration
}

export type Probe = () => Awaitable<Reply>

export interface Health {
  readonly schema: Schema
  /** For the gate, which answers probes itself while the service is not up. */
  probeFor(invocation: Invocation): Probe | undefined
}

const isChecks = is.rule(
  'an object of functions, such as { database: () => pool.ping() }',
  (value) => isRecord(value) && Object.values(value).every(is.function.test),
)
const isPath = is.rule(
  "a path such as '/health'",
  (value) => typeof value === 'string' && /^\/$|^(\/[\w~-][\w.~-]*)+\/?$/.test(value),
)

export function createHealth(given: true | HealthOptions, status: () => Status, logger: Logger): Health {
  const options = given === true ? {} : given
  checkOptions('health', options, { path: isPath, ready: isChecks, live: isChecks, timeout: is.duration })
  const timeout = toDelay('health.timeout', options.timeout ?? '2s')
  if (timeout === 0) throw new ConfigError("health.timeout: no check finishes in 0 ms. Give, say, '2s'")
  const base = (options.path ?? '/health').replace(/\/$/, '')

  function probe(checks: HealthOptions['ready'] = {}, goodStatuses: readonly Status[]): Probe {
    const watched = Object.entries(checks).map(([name, check]) => watch(name, check, timeout, logger))
    const answer = (passes: boolean, body: object) =>
      reply(passes && goodStatuses.includes(status()) ? 200 : 503, body, { 'Cache-Control': 'no-store' })
    const runChecks = async () => {
      const results = await Promise.all(watched.map((run) => run()))
      const passes = results.every(([, result]) => result === 'UP')
      return answer(passes, { status: passes ? status() : 'DOWN', checks: Object.fromEntries(results) })
    }
    // What the checks look at may not be open yet, or any more.
    return () => (status() === 'UP' && watched.length > 0 ? runChecks() : answer(true, { status: status() }))
  }

  const live = probe(options.live, ['STARTING', 'UP', 'STOPPING'])
  const ready = probe(options.ready, ['UP'])
  const byPath = new Map([
    [`${base}/live`, live],
    [`${base}/ready`, ready],
  ])
  return {
    schema: builtInSchema('health', {
      live: { method: 'GET', path: `${base}/live`, alwaysOpen: true, handle: live },
      ready: { method: 'GET', path: `${base}/ready`, alwaysOpen: true, handle: ready },
    }),
    probeFor: ({ method, path }) =>
      method === 'GET' || method === 'HEAD' ? byPath.get(path.replace(/\/$/, '')) : undefined,
  }
}

/** Anyone may probe, so probes share a run in progress, and only a change is logged. */
function watch(name: string, check: HealthCheck, timeout: number, logger: Logger) {
  let running: Promise<[string, 'UP' | 'DOWN']> | undefined
  let wasUp = true

  async function run(): Promise<[string, 'UP' | 'DOWN']> {
    const controller = new AbortController()
    const passes = async () => {
      if ((await check(controller.signal)) === false) throw new Error('it returned false')
    }
    try {
      if (!(await endsWithin(timeout, passes()))) controller.abort(new Error('it took longer than health.timeout'))
      controller.signal.throwIfAborted()
      if (!wasUp) logger.info({ check: name }, 'a health check passes again')
      wasUp = true
    } catch (err) {
      if (wasUp) logger.warn({ err, check: name }, 'a health check fails')
      wasUp = false
    }
    return [name, wasUp ? 'UP' : 'DOWN']
  }

  return () => {
    running ??= runDetached(run).finally(() => {
      running = undefined
    })
    return running
  }
}
