import { createHash } from 'node:crypto'
import type { Invocation } from '../../pipeline/invocation'
import { type Awaitable, andThen } from '../../support/awaitable'
import { ipGroup } from '../../support/ip-group'
import type { RateLimit } from './options'

/** Whose quota a request uses, or nothing when it is exempt. Each kind has a mark, so that none can pose as another. */
export type QuotaOwner = (invocation: Invocation) => Awaitable<string | undefined>

/** The name that the calling service gives for itself. Nothing vouches for it. */
export const callerOf = ({ context }: Invocation): string | undefined => context['x-cse-src-microservice']

export const digest = (text: string, length: number) =>
  createHash('sha256').update(text).digest('base64url').slice(0, length)

const byAddress = ({ ip }: Invocation) => `ip:${ipGroup(ip)}`

const owners = {
  global: () => 'all',
  ip: byAddress,
  caller(invocation) {
    const caller = callerOf(invocation)
    return caller ? `caller:${caller}` : byAddress(invocation)
  },
  subject(invocation) {
    const { principal, issuer } = invocation.subject
    if (principal === undefined) return byAddress(invocation)
    return issuer === undefined ? `user:${principal}` : `issued:${issuer.length}:${issuer}:${principal}`
  },
} satisfies Record<string, QuotaOwner>

export function quotaOwner(option: string, by: NonNullable<RateLimit['by']>): QuotaOwner {
  if (typeof by === 'string') return owners[by]
  return (invocation) =>
    andThen(by(invocation), (key) => {
      if (key === false) return undefined
      if (key === undefined || key === null || key === '') return byAddress(invocation)
      // Such a key is often an API key, which does not belong in a store.
      if (typeof key === 'string' || typeof key === 'number') return `key:${digest(`${key}`, 22)}`
      if (Array.isArray(key)) return `keys:${digest(JSON.stringify(key), 22)}`
      throw new TypeError(`${option}.by must return text, a number, false or nothing`)
    })
}
