import type { ServerResponse } from 'node:http'
import { refusal } from '../../pipeline/refusal'

const toSeconds = (ms: number) => String(Math.max(1, Math.ceil(ms / 1000)))

export function rateLimited(limit: number, waitMs: number): Error {
  const seconds = toSeconds(waitMs)
  const headers = {
    'Retry-After': seconds,
    'RateLimit-Limit': String(limit),
    'RateLimit-Remaining': '0',
    'RateLimit-Reset': seconds,
  }
  return refusal('rate_limited', 'too many requests', { headers })
}

/** Of several limits, the response tells of the one with the fewest requests left. */
export function announceQuota(res: ServerResponse, limit: number, remaining: number, resetMs: number): void {
  if (res.headersSent || Number(res.getHeader('ratelimit-remaining')) < remaining) return
  res.setHeader('RateLimit-Limit', String(limit))
  res.setHeader('RateLimit-Remaining', String(remaining))
  res.setHeader('RateLimit-Reset', toSeconds(resetMs))
}
