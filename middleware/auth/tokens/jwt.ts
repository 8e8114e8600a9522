import type { SignOptions, VerifyOptions } from 'jsonwebtoken'
import { isRecord } from '../../support/options'
import type { Rights } from '../access/subjects'
import type { PinnedKey } from './key-material'

export type Claims = Readonly<Record<string, unknown>>

/** A token whose signature holds. Its expiry, its login and its account are checked on every use. */
export interface VerifiedToken {
  readonly principal: string
  readonly claims: Claims
  /** In milliseconds, with the clock tolerance added. */
  readonly expiresAt: number
  /** Only our own tokens name their login. */
  readonly loginId?: string
  /** When the login began, in milliseconds. */
  readonly startedAt: number
  /** Where the user's logins are in the store. */
  readonly storeKey: string
  /** For one of our own: the stamp that the account must still give. */
  readonly stampOf?: (user: { readonly credentials: string }) => string
  /** For an outside issuer's. */
  readonly outside?: { readonly issuer: string; readonly rights: Rights; keyIsCurrent(now: number): boolean }
}

export interface Expected {
  issuer?: string
  audience?: string | readonly string[]
  toleranceMs: number
}

let library: typeof import('jsonwebtoken') | undefined

/** Loaded on first use: with its dependencies it takes longer to load than the rest of the package. */
function jsonwebtoken() {
  library ??= require('jsonwebtoken') as typeof import('jsonwebtoken')
  return library
}

export function sign(claims: object, { key, algorithm }: PinnedKey, header: { typ: string; kid: string }): string {
  return jsonwebtoken().sign(claims, key, { algorithm, header: { alg: algorithm, ...header } } satisfies SignOptions)
}

/** The claims, if signature, algorithm, issuer, audience and `nbf` hold. Expiry is left to the caller. */
export function verify(token: string, { key, algorithm }: PinnedKey, expected: Expected): Claims | undefined {
  try {
    const claims = jsonwebtoken().verify(token, key, {
      algorithms: [algorithm],
      issuer: expected.issuer,
      audience: expected.audience as VerifyOptions['audience'],
      clockTolerance: expected.toleranceMs / 1000,
      ignoreExpiration: true,
    })
    return isRecord(claims) ? deepFreeze(claims) : undefined
  } catch {
    return undefined
  }
}

/** The header or the claims of a token that is not verified yet: good for choosing a key, and nothing else. */
export function peek(token: string, part: 'header' | 'claims'): Claims | undefined {
  try {
    const parsed = JSON.parse(Buffer.from(token.split('.')[part === 'header' ? 0 : 1] ?? '', 'base64url').toString())
    return isRecord(parsed) ? parsed : undefined
  } catch {
    return undefined
  }
}

/** A claim by its name, which may hold dots, or else by a dotted path. */
export function claimAt(claims: Claims, path: string): unknown {
  const member = (holder: unknown, name: string) =>
    isRecord(holder) && Object.hasOwn(holder, name) ? holder[name] : undefined
  return member(claims, path) ?? path.split('.').reduce(member, claims)
}

/** A token with no believable `iat`, as when it was written in milliseconds, counts as older than any revocation. */
export function issuedAt({ iat }: Claims): number {
  const millis = typeof iat === 'number' ? Math.floor(iat) * 1000 : 0
  return millis > 0 && millis < Date.now() + 60_000 ? millis : 1
}

/** Requests share cached claims, so none may change them. */
function deepFreeze<T extends object>(value: T): T {
  for (const member of Object.values(value)) if (typeof member === 'object' && member) deepFreeze(member)
  return Object.freeze(value)
}
