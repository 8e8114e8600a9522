import type { Logger } from '../../support/logger'
import type { Accounts } from '../access/accounts'
import type { Audit } from '../access/audit'
import { badCredentials, basicChallenge, bearerChallenge, isRefusal } from '../access/refusals'
import { isUsable, type User } from '../access/user'
import { type PasswordCheck, passwordCheckOf } from './password-check'
import type { Throttle } from './throttle'

export const strategies = ['atLeastOneSuccessful', 'firstSuccessful', 'allSuccessful'] as const
export type Strategy = (typeof strategies)[number]

export interface LoginServices {
  accounts: Accounts
  strategy: Strategy
  throttle: Throttle | undefined
  /** Whether a local user may bear this name. */
  isUsername(name: string): boolean
  audit: Audit
  logger: Logger
}

interface Credentials {
  username: string
  password: string
  ip: string
  /** Runs under the throttle, before the realms are asked for this name. */
  beforeLookup?(username: string): Promise<void>
}

const longestPassword = 1024

/** Checks a name and a password against the realms, under the throttle. */
export class PasswordLogin {
  private readonly checks: readonly PasswordCheck[]

  constructor(private readonly services: LoginServices) {
    this.checks = services.accounts.loginRealms.map((realm) =>
      passwordCheckOf(realm, realm.name ? `the realm ${realm.name}` : 'a realm', services.logger),
    )
  }

  /** Rejects with 429, or with one and the same 401 whatever was wrong. */
  async verify(credentials: Credentials, scheme: 'form' | 'basic', isAsTyped = true): Promise<User> {
    const { username, password, ip, beforeLookup } = credentials
    const challenge = scheme === 'basic' ? basicChallenge : bearerChallenge
    const { accounts, throttle, isUsername, audit } = this.services
    if (!isUsername(username) || password === '' || password.length > longestPassword) {
      audit({ type: 'login_failed', reason: 'invalid_credentials' })
      throw badCredentials(challenge)
    }
    const attempt = await throttle?.begin(username, ip).catch((error) => {
      if (isRefusal(error)) audit({ type: 'login_failed', reason: error.code })
      throw error
    })
    let failed = false
    let ownName: string | undefined
    try {
      await beforeLookup?.(username)
      // Basic comes with every request, so it takes the cached account, as a token does.
      const user = await (scheme === 'basic' ? accounts.getExact(username, Date.now()) : accounts.loadExact(username))
      ownName = isAsTyped ? user.ownName : undefined
      if (!ownName) {
        // A check that throws counts as a failure, as some directories refuse that way, unless it is only busy.
        failed = !(await this.matches(user, password).catch((error) => {
          failed = !isRefusal(error) || error.status !== 503
          throw error
        }))
        if (!failed) return user
        audit({ type: 'login_failed', ...reasonOf(user) })
        throw badCredentials(challenge)
      }
    } finally {
      await attempt?.finish(failed)
    }
    // Another spelling starts afresh, so that the try counts against the account itself.
    return this.verify({ ...credentials, username: ownName }, scheme, false)
  }

  /** A login that fails has asked every realm, so its time does not show how far it came. */
  private async matches({ name, accounts, isActive }: User, password: string): Promise<boolean> {
    const { strategy } = this.services
    let successes = 0
    for (const [at, check] of this.checks.entries()) {
      const account = accounts[at]
      if ((await check(name, password, account)) && isUsable(account)) successes++
      if (successes > 0 && strategy === 'firstSuccessful') break
    }
    return isActive && successes >= (strategy === 'allSuccessful' ? this.checks.length : 1)
  }
}

function reasonOf({ name, accounts, isActive }: User): { principal?: string; reason: string } {
  if (!accounts.some(Boolean)) return { reason: 'unknown_account' }
  const isBarred = (by: 'locked' | 'credentialsExpired') => !isActive && accounts.some((account) => account?.[by])
  if (isBarred('locked')) return { principal: name, reason: 'locked' }
  return { principal: name, reason: isBarred('credentialsExpired') ? 'credentials_expired' : 'wrong_password' }
}
