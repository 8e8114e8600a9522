import type { KeyObject } from 'node:crypto'
import type { Duration } from '../../support/duration'

export const secretAlgorithms = ['HS256', 'HS384', 'HS512'] as const
export const rsaAlgorithms = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'] as const
export const publicAlgorithms = [...rsaAlgorithms, 'ES256', 'ES384', 'ES512'] as const
export const algorithms = [...secretAlgorithms, ...publicAlgorithms] as const
export type JwtAlgorithm = (typeof algorithms)[number]

/** Text (a secret, or PEM), bytes or a key object. It is parsed once. */
export type KeyMaterial = string | Uint8Array | KeyObject

/** A key that signs tokens: give `secret` or `privateKey`. */
export interface SigningKey {
  /** At least 32 random bytes; 48 for HS384 and 64 for HS512. */
  secret?: KeyMaterial
  /** RSA of 2048 bits or more, or EC on P-256, P-384 or P-521. Its public half is published in the JWKS. */
  privateKey?: KeyMaterial
  /** The only algorithm accepted with this key. @default HS256, RS256, or the ES of the curve */
  algorithm?: JwtAlgorithm
  /** @default a fingerprint of the key */
  kid?: string
}

/** An outside issuer whose tokens are accepted. Its users are named `<issuer>#<sub>`, and are never looked up in realms. */
export interface TrustedIssuer {
  /** The exact `iss` of its tokens. */
  issuer: string
  /** Its public keys. It must be https, except on loopback. */
  jwksUrl: string
  /** One of these must be in `aud`. */
  audience: string | readonly string[]
  /** The claim that holds roles: its name, or a dotted path such as `realm_access.roles`. @default no roles */
  rolesClaim?: string
  /** The claim that holds permissions, such as `scope`. @default no permissions */
  permissionsClaim?: string
  /** @default every RS, PS and ES algorithm that fits the key */
  algorithms?: readonly JwtAlgorithm[]
  /** The `typ` that its tokens must have, such as `at+jwt`. @default any */
  type?: string
  /** How long fetched keys serve before they are fetched again. @default '10m' */
  cacheFor?: Duration
  /** The least time between two fetches. @default '30s' */
  cooldown?: Duration
  /** How much longer the last good keys serve while fetches fail. @default '6h' */
  staleFor?: Duration
}

/** The tokens that the app issued before it had combware. They name users of your realms. */
export interface LegacyTokens {
  /** Give `secret` or `publicKey`. */
  secret?: KeyMaterial
  publicKey?: KeyMaterial
  /** @default HS256, RS256, or the ES of the curve */
  algorithm?: JwtAlgorithm
  /** When they stop being accepted, whatever their own expiry: a Date, or text such as `'2031-03-01'`. */
  until: Date | string
  /** The claim that holds the user's name: its name, or a dotted path. @default 'sub' */
  usernameClaim?: string
  /** Checked when given. */
  issuer?: string
  audience?: string | readonly string[]
}

export interface JwtOptions {
  /** Signs with HS256: at least 32 random bytes. Give this or `keys`. */
  secret?: KeyMaterial
  /** The first signs; all verify. */
  keys?: readonly SigningKey[]
  /** How long an access token lasts. @default '15m' */
  lifetime?: Duration
  /** How long a refresh token lasts. Each refresh gives a new one. @default '7d' */
  refreshLifetime?: Duration
  /** How long a used refresh token may come again, as from a second tab, before that ends the login. @default '10s' */
  refreshGrace?: Duration
  /** The most logins of one user that can be refreshed. The one idle longest gives way. @default 50 */
  maxLogins?: number
  /** Written as `iss`, and checked. @default none */
  issuer?: string
  /** Written as `aud`, and checked. @default none */
  audience?: string | readonly string[]
  /** How far clocks may differ when `exp` and `nbf` are checked. @default 0 */
  clockTolerance?: Duration
  trusted?: readonly TrustedIssuer[]
  legacy?: LegacyTokens
}
