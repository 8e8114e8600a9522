import { LRUCache } from 'lru-cache'
import { type Awaitable, andThen } from '../../support/awaitable'
import { badToken } from '../access/refusals'
import { peek, type VerifiedToken } from './jwt'
import type { KeyRing } from './key-ring'
import { OwnTokens } from './own-tokens'
import type { TokenSettings } from './settings'

const longestToken = 8192

/** Checks the signatures of access tokens, whoever issued them, and remembers those that held. */
export class Verifier {
  readonly own: OwnTokens | undefined
  private readonly cache: LRUCache<string, VerifiedToken>

  constructor(
    private readonly settings: TokenSettings,
    cacheSize: number,
  ) {
    this.own = settings.keys && new OwnTokens(settings.keys, settings)
    // Long tokens take more of the room.
    this.cache = new LRUCache({
      max: cacheSize,
      maxSize: cacheSize * 1024,
      sizeCalculation: (_, token) => token.length,
    })
  }

  /** Throws `token_invalid`. A token that has expired still verifies. */
  verify(token: string, now: number): Awaitable<VerifiedToken> {
    const known = this.cache.get(token)
    if (known && (known.outside?.keyIsCurrent(now) ?? true)) return known
    return andThen(token.length > longestToken ? undefined : this.read(token), (verified) => {
      if (!verified) throw badToken('token_invalid')
      this.cache.set(token, verified)
      return verified
    })
  }

  setKeys(own: OwnTokens, keys: KeyRing): void {
    own.keys = keys
    this.cache.clear()
  }

  private read(token: string): Awaitable<VerifiedToken | undefined> {
    const { trusted, legacy } = this.settings
    const ours = this.own?.read(token, 'access')
    if (ours) return ours
    const issuer = trusted.size > 0 ? peek(token, 'claims')?.iss : undefined
    const readOutside = typeof issuer === 'string' && trusted.get(issuer)
    return readOutside ? readOutside(token) : legacy?.read(token)
  }
}
