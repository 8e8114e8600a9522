import { ConfigError } from '../../support/config-error'
import { checkOptions, is } from '../../support/options'
import { isNames } from '../access/requirement'
import { claimAt, issuedAt, type VerifiedToken, verify } from './jwt'
import { isKeyMaterial, type PinnedKey, pinHalf, pinSecret } from './key-material'
import { storeKeyOf } from './logins'
import { algorithms, type LegacyTokens } from './options'

export interface LegacyReader {
  readonly until: number
  read(token: string): VerifiedToken | undefined
}

const option = 'auth.jwt.legacy'

const isDate = is.rule(
  "a Date, or text such as '2031-03-01'",
  (value) => (value instanceof Date || /^\d{4}-\d\d-\d\d/.test(String(value))) && Number(new Date(value as Date)) > 0,
)

export function legacyReader(given: LegacyTokens, toleranceMs: number): LegacyReader {
  checkOptions(option, given, {
    secret: isKeyMaterial,
    publicKey: isKeyMaterial,
    algorithm: is.oneOf(...algorithms),
    until: is.required(isDate),
    usernameClaim: is.text,
    issuer: is.text,
    audience: isNames,
  })
  const { issuer, audience, usernameClaim = 'sub' } = given
  const key = pin(given)
  const until = Number(new Date(given.until))

  function read(token: string): VerifiedToken | undefined {
    const claims = verify(token, key, { issuer, audience, toleranceMs })
    // Under a shared secret, one of our own tokens must not get round its checks by this door.
    if (!claims || 'cw' in claims) return undefined
    const { exp = Infinity } = claims
    const name = claimAt(claims, usernameClaim)
    if (typeof exp !== 'number' || (typeof name !== 'string' && typeof name !== 'number')) return undefined
    const principal = String(name)
    const expiresAt = Math.min(exp * 1000 + toleranceMs, until)
    return { principal, claims, expiresAt, startedAt: issuedAt(claims), storeKey: storeKeyOf(principal) }
  }

  return { until, read }
}

function pin({ secret, publicKey, algorithm }: LegacyTokens): PinnedKey {
  if (publicKey === undefined && secret !== undefined) return pinSecret(`${option}.secret`, secret, algorithm)
  if (secret === undefined && publicKey !== undefined) {
    return pinHalf(`${option}.publicKey`, 'public', publicKey, algorithm)
  }
  throw new ConfigError(`${option}: give either the secret or the publicKey that verified the old tokens`)
}
