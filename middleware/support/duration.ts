import { ConfigError } from './config-error'

/** Milliseconds as a number, or text with a unit: `'250ms'`, `'30s'`, `'15m'`, `'12h'`, `'7d'`. */
export type Duration = number | string

const millisPerUnit: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

/** The longest delay that `setTimeout` honours; a longer one fires at once. */
export const longestTimer = 2 ** 31 - 1

export function toMillis(option: string, duration: Duration): number {
  if (typeof duration === 'number' && Number.isFinite(duration) && duration >= 0) return duration
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(String(duration).trim()) ?? []
  const factor = millisPerUnit[unit]
  if (factor !== undefined) return Math.round(Number(amount) * factor)
  throw new ConfigError(
    `${option}: ${typeof duration === 'string' ? JSON.stringify(duration) : duration} is not a duration. ` +
      "Give a number of milliseconds, or text with a unit (ms, s, m, h, d) such as '15m'",
  )
}

/** A duration that a timer will wait for. */
export function toDelay(option: string, duration: Duration): number {
  const millis = toMillis(option, duration)
  if (millis > longestTimer) throw new ConfigError(`${option}: a timer cannot wait that long. Give 24 days or less`)
  return millis
}
