import type { Invocation } from '../../pipeline/invocation'
import type { Pattern } from '../../pipeline/plugins'
import type { Awaitable } from '../../support/awaitable'
import type { Duration } from '../../support/duration'
import { checkOptions, is } from '../../support/options'

/** Names whose quota a request uses. Nothing, or empty text, counts it by address; `false` exempts it. */
export type QuotaKey = (invocation: Invocation) => Awaitable<string | string[] | number | false | null | undefined>

export interface RateLimit {
  /** The requests that share the quota. @default every request but the health probes */
  pattern?: Pattern
  /** How many requests a window admits. 0 refuses all. */
  limit: number
  /** The window, which opens with its first request. @default '1s' */
  per?: Duration
  /** Who has a quota of their own. A request with no subject or no caller is counted by address. @default 'ip' */
  by?: 'ip' | 'subject' | 'caller' | 'global' | QuotaKey
  /** Its place among the filters; auth is -10000. @default -9000 by subject or by a function, otherwise -20000 */
  order?: number
}

export interface FlowControlOptions {
  /** A request must pass every limit that matches it. */
  limits?: readonly RateLimit[]
  /** While the store fails: count in this process, admit everyone, or answer 503. @default 'local' */
  onStoreFailure?: 'local' | 'allow' | 'refuse'
  /** Whether admitted requests get the RateLimit headers too. A 429 always has them. @default true */
  headers?: boolean
}

export function checkFlowControl(options: FlowControlOptions): void {
  checkOptions('flowControl', options, {
    limits: is.list,
    onStoreFailure: is.oneOf('local', 'allow', 'refuse'),
    headers: is.boolean,
  })
  for (const [index, limit] of (options.limits ?? []).entries()) {
    checkOptions(`flowControl.limits[${index}]`, limit, {
      pattern: is.pattern,
      limit: is.required(is.count),
      per: is.duration,
      by: is.either(is.oneOf('ip', 'subject', 'caller', 'global'), is.function),
      order: is.number,
    })
  }
}
