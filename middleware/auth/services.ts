import type { PartContext } from '../part'
import { reply } from '../pipeline/reply'
import { toMillis } from '../support/duration'
import { Accounts } from './access/accounts'
import { createAudit } from './access/audit'
import { Authenticator } from './access/authenticator'
import { Gate } from './access/gate'
import { BasicLogin } from './login/basic'
import { Endpoints } from './login/endpoints'
import { PasswordLogin } from './login/password-login'
import { Throttle } from './login/throttle'
import { type AuthOptions, resolveThrottle } from './options'
import { TokenCookies } from './tokens/cookies'
import { resolveJwtOptions } from './tokens/settings'
import { Tokens } from './tokens/tokens'
import { linkMakers } from './urls/filters'
import { RuleTable } from './urls/rule-table'

/** No control characters, which could reach a realm's query, and no lone surrogates, which encode alike. */
const plainName = /^[^\p{Cc}\p{Cs}]{1,256}$/u

/** Builds the pieces of auth from options that have been checked, and ties them together. */
export function createServices(options: AuthOptions, { logger, store }: PartContext) {
  const {
    realms = [],
    jwt = {},
    strategy = 'atLeastOneSuccessful',
    cache: { ttl = '30s', size = 10_000 } = {},
  } = options
  const audit = createAudit(options.audit?.bind(options), logger)
  const ttlMs = toMillis('auth.cache.ttl', ttl)
  const isUsername = (name: string): boolean => plainName.test(name) && !tokens?.isOutsider(name)
  const accounts = new Accounts({ realms, needsAll: strategy === 'allSuccessful', isUsername, ttlMs, size })

  const settings = jwt ? resolveJwtOptions(jwt, accounts.loginRealms.length > 0, logger) : undefined
  const tokens = settings && new Tokens(settings, { accounts, store, audit, cacheSize: size })
  const cookie = options.cookie === true ? {} : options.cookie
  const cookies = settings && cookie ? new TokenCookies(cookie, settings.refreshLifetimeMs) : undefined

  const throttle = options.throttle === false ? undefined : new Throttle(resolveThrottle(options.throttle), store)
  const passwords = new PasswordLogin({ accounts, strategy, throttle, isUsername, audit, logger })
  const authenticator = new Authenticator({ tokens, cookies, basic: new BasicLogin(passwords, accounts, audit), audit })
  const endpoints = tokens && new Endpoints({ passwords, authenticator, tokens, cookies, audit })

  const makers = linkMakers(options.filters ?? {}, {
    hasTried: (subject) => authenticator.hasTried(subject),
    logout: async (invocation) => endpoints?.logoutIfLoggedIn(invocation) ?? reply(204),
    audit,
  })
  const rules = new RuleTable(options.urls ?? {}, realms, makers, logger)
  const gate = new Gate(rules, authenticator, options.basic ?? jwt === false)
  return { accounts, tokens, endpoints, rules, gate }
}
