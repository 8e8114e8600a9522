import { ConfigError } from '../support/config-error'
import { type Duration, toMillis } from '../support/duration'
import { checkOptions, checkPlugin, is, isRecord } from '../support/options'
import type { AuditEvent } from './access/audit'
import { type Strategy, strategies } from './login/password-login'
import type { ThrottleSettings } from './login/throttle'
import type { Realm } from './realms/realm'
import type { CookieOptions } from './tokens/cookies'
import type { JwtOptions } from './tokens/options'
import type { UrlFilter } from './urls/filters'

/** Paths below the mount point. `false` leaves a route out. */
export interface AuthRoutes {
  /** @default '/auth/login' */
  login?: string | false
  /** @default '/auth/refresh' */
  refresh?: string | false
  /** @default '/auth/logout' */
  logout?: string | false
  /** @default '/auth/me' */
  me?: string | false
  /** @default '/.well-known/jwks.json', if there is a key pair at the start */
  jwks?: string | false
}

export interface ThrottleOptions {
  /** Failures of one account, after which each address that has failed on it is stopped. @default 10 */
  perAccount?: number
  /** Failures of one address, or IPv6 subnet, after which it is stopped. @default 10 */
  perAddress?: number
  /** How long failures count, from the first try. @default '15m' */
  window?: Duration
}

export interface AuthCacheOptions {
  /** How long the realms' answer for a user is kept. 0 asks on every request. @default '30s' */
  ttl?: Duration
  /** The most users kept, and the most verified tokens. @default 10000 */
  size?: number
}

export interface AuthOptions {
  /** Where accounts and rights come from, asked in this order. */
  realms?: readonly Realm[]
  /** `false` is for a service that takes HTTP Basic alone. */
  jwt?: JwtOptions | false
  /** Ant patterns and their chains, tried before the realms' own. The first match wins. @default a login everywhere */
  urls?: Readonly<Record<string, string>>
  /** Filters of your own, by the name that chains use. */
  filters?: Readonly<Record<string, UrlFilter>>
  /** Accepts HTTP Basic everywhere, not only under `authcBasic`. @default false */
  basic?: boolean
  /** Which realms must accept a password. @default 'atLeastOneSuccessful' */
  strategy?: Strategy
  /** Limits failed logins. @default on */
  throttle?: ThrottleOptions | false
  /** Gives browsers their tokens in HttpOnly cookies. @default false */
  cookie?: boolean | CookieOptions
  cache?: AuthCacheOptions
  routes?: AuthRoutes
  /** Hears of logins, refusals and revocations. It is not awaited. */
  audit?(event: AuditEvent): unknown
}

const isOff = is.oneOf(false)
const isPath = is.either(
  is.rule("a path such as '/auth/login'", (value) => typeof value === 'string' && value.startsWith('/')),
  isOff,
)
const isPlain = (value: unknown) => isRecord(value) && !(value instanceof Map)
const isChains = is.rule(
  "patterns with their chains, such as { '/admin/**': 'authc, roles[administrator]' }",
  (value) => isPlain(value) && Object.values(value as object).every(is.text.test),
)

export function checkAuthOptions(options: AuthOptions): void {
  checkOptions('auth', options, {
    realms: is.list,
    jwt: is.either(is.object, isOff),
    urls: isChains,
    filters: is.rule('functions by name', isPlain),
    basic: is.boolean,
    strategy: is.oneOf(...strategies),
    throttle: is.either(is.object, isOff),
    cookie: is.either(is.boolean, is.object),
    cache: is.object,
    routes: is.object,
    audit: is.function,
  })
  const { realms = [], jwt, routes = {}, cache = {}, cookie } = options
  checkOptions('auth.routes', routes, { login: isPath, refresh: isPath, logout: isPath, me: isPath, jwks: isPath })
  checkOptions('auth.cache', cache, { ttl: is.duration, size: is.positive })
  for (const [at, realm] of realms.entries()) checkRealm(`auth.realms[${at}]`, realm)
  if (cookie && jwt === false) throw new ConfigError('auth.cookie carries tokens, so it cannot go with jwt: false')
  if (realms.some((realm) => !realm.rightsOnly) || (jwt && 'trusted' in jwt && jwt.trusted?.length)) return
  throw new ConfigError(
    "auth.realms: nobody could log in. List a realm that has accounts, such as iniRealm('shiro.ini'), or set jwt.trusted",
  )
}

function checkRealm(option: string, realm: Realm): void {
  checkPlugin(option, realm, {
    name: is.text,
    account: is.required(is.function),
    checkPassword: is.function,
    checkDecoy: is.function,
    rightsOnly: is.boolean,
    isPermitted: is.function,
    revision: is.number,
    urls: is.list,
    attach: is.function,
  })
}

export function resolveThrottle(throttle: ThrottleOptions = {}): ThrottleSettings {
  checkOptions('auth.throttle', throttle, { perAccount: is.positive, perAddress: is.positive, window: is.duration })
  const { perAccount = 10, perAddress = 10, window = '15m' } = throttle
  const windowMs = toMillis('auth.throttle.window', window)
  if (windowMs >= 1000) return { perAccount, perAddress, windowMs }
  throw new ConfigError(`auth.throttle.window: ${windowMs} ms is under a second. A number is milliseconds; write '15m'`)
}
