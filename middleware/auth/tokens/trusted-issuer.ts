import { type Awaitable, andThen } from '../../support/awaitable'
import { ConfigError } from '../../support/config-error'
import { toMillis } from '../../support/duration'
import type { Logger } from '../../support/logger'
import { checkOptions, is } from '../../support/options'
import { isNames } from '../access/requirement'
import { Rights } from '../access/subjects'
import { parsePermission } from '../permissions'
import { type Claims, claimAt, issuedAt, peek, type VerifiedToken, verify } from './jwt'
import { storeKeyOf } from './logins'
import { type JwtAlgorithm, publicAlgorithms, type TrustedIssuer } from './options'
import { type RemoteKey, RemoteKeys } from './remote-keys'

export type TokenReader = (token: string) => Awaitable<VerifiedToken | undefined>

/** What the principal of an issuer's user starts with. */
export const prefixOf = (issuer: string) => `${issuer}#`

export function trustedReader(option: string, given: TrustedIssuer, toleranceMs: number, logger: Logger): TokenReader {
  const keys = new RemoteKeys(resolve(option, given), logger)
  const { issuer, audience, type, rolesClaim, permissionsClaim } = given
  const allowed: readonly JwtAlgorithm[] = given.algorithms ?? publicAlgorithms

  function read(token: string, key: RemoteKey, algorithm: JwtAlgorithm): VerifiedToken | undefined {
    const claims = verify(token, { key: key.key, algorithm }, { issuer, audience, toleranceMs })
    if (typeof claims?.sub !== 'string' || claims.sub === '' || typeof claims.exp !== 'number') return undefined
    const principal = prefixOf(issuer) + claims.sub
    const permissions = namesIn(claims, permissionsClaim).filter(isPermission)
    const rights = new Rights(Object.freeze(namesIn(claims, rolesClaim)), Object.freeze(permissions))
    return {
      principal,
      claims,
      expiresAt: claims.exp * 1000 + toleranceMs,
      startedAt: issuedAt(claims),
      storeKey: storeKeyOf(principal),
      outside: { issuer, rights, keyIsCurrent: (now) => keys.isCurrent(key, now) },
    }
  }

  return (token) => {
    const { alg, kid, typ, crit } = peek(token, 'header') ?? {}
    const algorithm = allowed.find((name) => name === alg)
    if (!algorithm || crit !== undefined || (type && mediaType(typ) !== mediaType(type))) return undefined
    const found = keys.find((key) => (kid === undefined || key.kid === kid) && key.algorithms.includes(algorithm))
    return andThen(found, (key) => key && read(token, key, algorithm))
  }
}

const mediaType = (typ: unknown) => (typeof typ === 'string' ? typ.toLowerCase().replace(/^application\//, '') : '')

/** A list, or text split at spaces as OAuth's `scope` is. */
function namesIn(claims: Claims, path: string | undefined): string[] {
  const value = path === undefined ? undefined : claimAt(claims, path)
  const items = typeof value === 'string' ? value.split(' ') : Array.isArray(value) ? value : []
  return items.filter(is.text.test)
}

function isPermission(text: string): boolean {
  try {
    return parsePermission(text).length > 0
  } catch {
    return false
  }
}

function resolve(option: string, given: TrustedIssuer) {
  checkOptions(option, given, {
    issuer: is.required(is.text),
    jwksUrl: is.required(is.text),
    audience: is.required(isNames),
    rolesClaim: is.text,
    permissionsClaim: is.text,
    algorithms: is.listOf(is.oneOf(...publicAlgorithms)),
    type: is.text,
    cacheFor: is.duration,
    cooldown: is.duration,
    staleFor: is.duration,
  })
  const url = URL.canParse(given.jwksUrl) ? new URL(given.jwksUrl) : undefined
  const isLoopback = url?.protocol === 'http:' && /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(url.hostname)
  if (!url || url.username || url.password || (url.protocol !== 'https:' && !isLoopback)) {
    throw new ConfigError(`${option}.jwksUrl: give an https URL with no credentials in it. http is for loopback only`)
  }
  return {
    issuer: given.issuer,
    url,
    cacheMs: toMillis(`${option}.cacheFor`, given.cacheFor ?? '10m'),
    cooldownMs: toMillis(`${option}.cooldown`, given.cooldown ?? '30s'),
    staleMs: toMillis(`${option}.staleFor`, given.staleFor ?? '6h'),
  }
}
