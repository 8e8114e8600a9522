import { ConfigError } from '../../support/config-error'
import { type Duration, toMillis } from '../../support/duration'
import type { Logger } from '../../support/logger'
import { checkOptions, is } from '../../support/options'
import { isNames } from '../access/requirement'
import type { Expected } from './jwt'
import { isKeyMaterial, makeASecret } from './key-material'
import { KeyRing, keyRingOf, parseKey } from './key-ring'
import { type LegacyReader, legacyReader } from './legacy-tokens'
import type { LoginSettings } from './logins'
import type { JwtOptions } from './options'
import { type TokenReader, trustedReader } from './trusted-issuer'

/** `auth.jwt`, checked and with its keys parsed. */
export interface TokenSettings extends Expected, LoginSettings {
  /** None for a service that only accepts outside tokens. */
  keys: KeyRing | undefined
  trusted: ReadonlyMap<string, TokenReader>
  legacy: LegacyReader | undefined
}

export function resolveJwtOptions(jwt: JwtOptions, hasUsers: boolean, logger: Logger): TokenSettings {
  checkOptions('auth.jwt', jwt, {
    secret: isKeyMaterial,
    keys: is.list,
    lifetime: is.duration,
    refreshLifetime: is.duration,
    refreshGrace: is.duration,
    maxLogins: is.rule('a whole number from 1 to 1000', (value) => is.positive.test(value) && Number(value) <= 1000),
    issuer: is.text,
    audience: isNames,
    clockTolerance: is.duration,
    trusted: is.list,
    legacy: is.object,
  })
  const toleranceMs = toMillis('auth.jwt.clockTolerance', jwt.clockTolerance ?? 0)
  return {
    keys: keysOf(jwt, hasUsers),
    trusted: trustedOf(jwt, toleranceMs, logger),
    legacy: jwt.legacy && legacyReader(jwt.legacy, toleranceMs),
    issuer: jwt.issuer,
    audience: jwt.audience,
    toleranceMs,
    lifetimeMs: toLifetime('auth.jwt.lifetime', jwt.lifetime ?? '15m'),
    refreshLifetimeMs: toLifetime('auth.jwt.refreshLifetime', jwt.refreshLifetime ?? '7d'),
    graceMs: toMillis('auth.jwt.refreshGrace', jwt.refreshGrace ?? '10s'),
    maxLogins: jwt.maxLogins ?? 50,
  }
}

function keysOf({ secret, keys }: JwtOptions, hasUsers: boolean): KeyRing | undefined {
  if (secret !== undefined && keys) throw new ConfigError('auth.jwt: give secret or keys, not both')
  if (keys) return keyRingOf('auth.jwt.keys', keys)
  if (secret !== undefined) return new KeyRing([parseKey('auth.jwt', { secret })])
  if (!hasUsers) return undefined
  throw new ConfigError(`auth.jwt.secret is missing. If it comes from the environment, set it there. ${makeASecret}`)
}

function trustedOf({ trusted = [], issuer: own }: JwtOptions, toleranceMs: number, logger: Logger) {
  const readers = new Map<string, TokenReader>()
  for (const [at, given] of trusted.entries()) {
    const option = `auth.jwt.trusted[${at}]`
    const reader = trustedReader(option, given, toleranceMs, logger)
    if (given.issuer === own || readers.has(given.issuer)) {
      throw new ConfigError(`${option}.issuer is listed already, or is this service's own. List each issuer once`)
    }
    readers.set(given.issuer, reader)
  }
  return readers
}

function toLifetime(option: string, lifetime: Duration): number {
  const millis = toMillis(option, lifetime)
  if (millis >= 1000) return millis
  throw new ConfigError(`${option}: ${millis} ms is under a second. A number is milliseconds; write '15m' or '900s'`)
}
