import { randomBytes } from 'node:crypto'
import type { User } from '../access/user'
import { type Expected, sign, type VerifiedToken, verify } from './jwt'
import { type KeyRing, type TokenKind, tokenTypes } from './key-ring'
import { type Login, type LoginSettings, startOf, storeKeyOf } from './logins'

/** What login and refresh answer. */
export interface TokenResponse {
  access_token: string
  token_type: 'Bearer'
  /** Seconds until the access token expires. */
  expires_in: number
  refresh_token: string
}

/** The claim `cw` marks our tokens, and says which format they have. */
const formatVersion = 1

/** Writes and reads the format of our own tokens. */
export class OwnTokens {
  constructor(
    public keys: KeyRing,
    private readonly settings: Expected & LoginSettings,
  ) {}

  write(user: User, login: Login): TokenResponse {
    const { issuer, audience, lifetimeMs, refreshLifetimeMs, toleranceMs } = this.settings
    const key = this.keys.current
    const seconds = (ms: number) => Math.floor(ms / 1000)
    // The time of the store's record, not of its answer, or a token could outlast the record that revokes it.
    const iat = seconds(login.expiresAt - refreshLifetimeMs - toleranceMs)
    const shared = { cw: formatVersion, iss: issuer, aud: audience, sub: user.name, sid: login.id, iat }
    const token = (kind: TokenKind, claims: object) =>
      sign({ ...shared, stamp: key.stampOf(user), ...claims }, key.signs[kind], { typ: tokenTypes[kind], kid: key.kid })
    return {
      access_token: token('access', { exp: iat + seconds(lifetimeMs), jti: randomBytes(9).toString('base64url') }),
      token_type: 'Bearer',
      expires_in: seconds(lifetimeMs),
      refresh_token: token('refresh', { exp: iat + seconds(refreshLifetimeMs), gen: login.generation }),
    }
  }

  read(token: string, kind: TokenKind): VerifiedToken | undefined {
    const key = this.keys.keyFor(token, kind)
    const claims = key && verify(token, key.verifies[kind], this.settings)
    if (!key || claims?.cw !== formatVersion) return undefined
    const { sub, sid, exp, aud, iss } = claims
    if (typeof sub !== 'string' || typeof sid !== 'string' || typeof exp !== 'number') return undefined
    // A service that names no audience or issuer is not the one that such a token was made for.
    if (iss !== this.settings.issuer || (aud !== undefined && this.settings.audience === undefined)) return undefined
    return {
      principal: sub,
      claims,
      expiresAt: exp * 1000 + this.settings.toleranceMs,
      loginId: sid,
      startedAt: startOf(sid),
      storeKey: storeKeyOf(sub),
      stampOf: key.stampOf,
    }
  }
}
