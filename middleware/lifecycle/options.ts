import type { Live, Settings } from '../config/settings'
import { type Duration, longestTimer, toDelay } from '../support/duration'
import { checkOptions, is } from '../support/options'

export interface StartupOptions {
  /** How long to wait between warm-up and publishing. @default 0 */
  delay?: Duration
  /** Stays `STARTING` after warm-up, until `chassis.publish()`. @default false */
  manualPublish?: boolean
  /** How long a request waits for a start in progress before it gets 503. @default '10s' */
  maxWait?: Duration
  /** How many requests may wait at once; the rest get 503. @default 1000 */
  maxWaiting?: number
  /** Where a server given to `start` listens if it has not been told: `'127.0.0.1:8080'`, or a port. @default `servicecomb.rest.address` */
  listen?: string | number
}

export type StopSignal = 'SIGTERM' | 'SIGINT' | 'SIGHUP' | 'SIGQUIT' | 'SIGUSR2' | 'SIGBREAK'

export interface ShutdownOptions {
  /** How long to go on serving after readiness fails, so that load balancers notice. @default 0 */
  delay?: Duration
  /** How long running requests get, after the delay, before their connections are cut. @default '30s' */
  timeout?: Duration
  /** How long a kept-alive connection must be silent before it is closed: a request may be on its way. @default '100ms' */
  idleGrace?: Duration
  /** How long a stop waits for each listener, and for each part to close, before it goes on. @default '10s' */
  hookTimeout?: Duration
  /** Stops on these signals; `true` is SIGTERM and SIGINT. @default false */
  signals?: boolean | readonly StopSignal[]
  /** Ends the process once a stop that a signal began is over. @default false */
  exit?: boolean
}

/** All durations in milliseconds. */
export interface Startup {
  readonly delay: number
  readonly manualPublish: boolean
  readonly maxWait: Live<number>
  readonly maxWaiting: number
}

export interface Shutdown {
  readonly delay: Live<number>
  readonly timeout: number
  readonly idleGrace: number
  readonly hookTimeout: number
  readonly signals: readonly StopSignal[]
  readonly exit: boolean
}

export function resolveStartup(options: StartupOptions = {}, settings: Settings): Startup {
  checkOptions('startup', options, {
    delay: is.duration,
    manualPublish: is.boolean,
    maxWait: is.duration,
    maxWaiting: is.count,
    listen: is.either(is.text, is.count),
  })
  const { delay = 0, manualPublish = false, maxWait, maxWaiting = 1000 } = options
  return {
    delay: toDelay('startup.delay', delay),
    manualPublish,
    maxWait: settings.live((now) => {
      const configured = readDelay(now, 'servicecomb.boot.waitUp.timeoutInMilliseconds', 1)
      return toDelay('startup.maxWait', maxWait ?? configured ?? '10s')
    }),
    maxWaiting,
  }
}

export function resolveShutdown(options: ShutdownOptions = {}, settings: Settings): Shutdown {
  const isSignal = is.oneOf('SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT', 'SIGUSR2', 'SIGBREAK')
  checkOptions('shutdown', options, {
    delay: is.duration,
    timeout: is.duration,
    idleGrace: is.duration,
    hookTimeout: is.duration,
    signals: is.either(is.boolean, is.listOf(isSignal)),
    exit: options?.signals ? is.boolean : is.rule('false while shutdown.signals is off', (exit) => exit === false),
  })
  const { delay, timeout = '30s', idleGrace = '100ms', hookTimeout = '10s', signals = false, exit = false } = options
  return {
    delay: settings.live((now) => {
      const configured = readDelay(now, 'servicecomb.boot.turnDown.waitInSeconds', 1000)
      return toDelay('shutdown.delay', delay ?? configured ?? 0)
    }),
    timeout: toDelay('shutdown.timeout', timeout),
    idleGrace: toDelay('shutdown.idleGrace', idleGrace),
    hookTimeout: toDelay('shutdown.hookTimeout', hookTimeout),
    signals: signals === true ? ['SIGTERM', 'SIGINT'] : [...new Set(signals || [])],
    exit,
  }
}

/** A key that holds a time, in milliseconds. */
export function readDelay(settings: Settings, key: string, millisPerUnit: number): number | undefined {
  const amount = settings.number(key)
  if (amount === undefined) return undefined
  const millis = Math.round(amount * millisPerUnit)
  return millis >= 0 && millis <= longestTimer ? millis : settings.refuse(key, 'expected a time from 0 to 24 days')
}
