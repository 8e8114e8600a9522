import { createHmac, createPublicKey, createSecretKey, hkdfSync, type JsonWebKey } from 'node:crypto'
import { ConfigError } from '../../support/config-error'
import { checkOptions, is } from '../../support/options'
import { isKeyMaterial, makeASecret, type PinnedKey, pinHalf, pinSecret } from './key-material'
import { algorithms, type SigningKey } from './options'

export const tokenTypes = { access: 'at+jwt', refresh: 'rt+jwt' }
export type TokenKind = keyof typeof tokenTypes

export interface OwnKey {
  readonly kid: string
  /** Its `kid`, and the fingerprint that tokens carry which were signed before it was given one. */
  readonly names: readonly string[]
  readonly signs: Record<TokenKind, PinnedKey>
  readonly verifies: Record<TokenKind, PinnedKey>
  /** A keyed digest of a user's stored passwords, which tells nothing to someone without the key. */
  stampOf(user: { readonly credentials: string }): string
}

/** Our own keys. A token's header must be, byte for byte, one that we write: that pins key, type and algorithm. */
export class KeyRing {
  readonly current: OwnKey
  readonly jwks: { keys: JsonWebKey[] } = { keys: [] }
  private readonly byHeader = { access: new Map<string, OwnKey>(), refresh: new Map<string, OwnKey>() }

  constructor(keys: readonly OwnKey[]) {
    this.current = keys[0] as OwnKey
    for (const key of keys) for (const kid of key.names) this.add(key, kid)
  }

  keyFor(token: string, kind: TokenKind): OwnKey | undefined {
    return this.byHeader[kind].get(token.slice(0, token.indexOf('.')))
  }

  private add(own: OwnKey, kid: string): void {
    for (const kind of ['access', 'refresh'] as const) {
      const header = JSON.stringify({ alg: own.signs[kind].algorithm, typ: tokenTypes[kind], kid })
      this.byHeader[kind].set(Buffer.from(header).toString('base64url'), own)
    }
    const { key, algorithm } = own.verifies.access
    if (key.type !== 'public' || kid !== own.kid) return
    this.jwks.keys.push({ ...key.export({ format: 'jwk' }), kid, alg: algorithm, use: 'sig' })
  }
}

export function keyRingOf(option: string, keys: readonly SigningKey[]): KeyRing {
  if (!Array.isArray(keys) || keys.length === 0) throw new ConfigError(`${option}: list at least one key`)
  const parsed = keys.map((key, at) => parseKey(`${option}[${at}]`, key))
  const repeated = parsed.findIndex(({ kid }, at) => parsed.findIndex((other) => other.kid === kid) < at)
  if (repeated >= 0) throw new ConfigError(`${option}[${repeated}] repeats an earlier key or kid. Remove or rename it`)
  return new KeyRing(parsed)
}

const isKid = is.rule(
  'up to 128 printable ASCII characters',
  (kid) => typeof kid === 'string' && /^[!-~]{1,128}$/.test(kid),
)

export function parseKey(option: string, given: SigningKey): OwnKey {
  checkOptions(option, given, {
    secret: isKeyMaterial,
    privateKey: isKeyMaterial,
    algorithm: is.oneOf(...algorithms),
    kid: isKid,
  })
  const access = pin(option, given)
  const { key } = access
  const material = key.type === 'secret' ? key.export() : String(key.export({ format: 'jwk' }).d)
  const derive = (use: string, bytes = 32) => Buffer.from(hkdfSync('sha256', material, '', `combware/1/${use}`, bytes))
  // With a key of its own, a refresh token passes for nothing at a service that shares the secret or reads the JWKS.
  const refresh: PinnedKey = { key: createSecretKey(derive('refresh')), algorithm: 'HS256' }
  const fingerprint = derive('kid', 6).toString('base64url')
  const kid = given.kid ?? fingerprint
  return {
    kid,
    names: [kid, fingerprint],
    signs: { access, refresh },
    verifies: { access: key.type === 'secret' ? access : { ...access, key: createPublicKey(key) }, refresh },
    stampOf: stamper(derive('stamp')),
  }
}

function pin(option: string, { secret, privateKey, algorithm }: SigningKey): PinnedKey {
  if (privateKey === undefined && secret !== undefined) return pinSecret(`${option}.secret`, secret, algorithm)
  if (secret === undefined && privateKey !== undefined) {
    return pinHalf(`${option}.privateKey`, 'private', privateKey, algorithm)
  }
  throw new ConfigError(`${option}: give either a secret or a privateKey. ${makeASecret}`)
}

function stamper(key: Buffer): OwnKey['stampOf'] {
  const stamps = new WeakMap<object, string>()
  return (user) => {
    const known = stamps.get(user)
    if (known) return known
    const stamp = createHmac('sha256', key).update(user.credentials).digest('base64url').slice(0, 16)
    stamps.set(user, stamp)
    return stamp
  }
}
