import type { Subject } from '../../pipeline/subject'
import type { Store } from '../../store/store'
import { type Awaitable, andThen } from '../../support/awaitable'
import { ConfigError } from '../../support/config-error'
import type { Accounts } from '../access/accounts'
import type { Audit } from '../access/audit'
import { badCredentials, badToken, bearerChallenge } from '../access/refusals'
import { AuthenticatedSubject } from '../access/subjects'
import type { User } from '../access/user'
import type { VerifiedToken } from './jwt'
import { keyRingOf } from './key-ring'
import { Logins, storeKeyOf } from './logins'
import type { SigningKey } from './options'
import type { OwnTokens, TokenResponse } from './own-tokens'
import type { TokenSettings } from './settings'
import { prefixOf } from './trusted-issuer'
import { Verifier } from './verifier'

export interface TokenServices {
  accounts: Accounts
  store: Store
  audit: Audit
  cacheSize: number
}

/** The life of a token: issue, use, refresh and end. */
export class Tokens {
  private readonly verifier: Verifier
  private readonly logins: Logins
  private readonly accounts: Accounts
  private readonly audit: Audit

  constructor(
    private readonly settings: TokenSettings,
    { accounts, store, audit, cacheSize }: TokenServices,
  ) {
    this.verifier = new Verifier(settings, cacheSize)
    this.logins = new Logins(store, settings)
    this.accounts = accounts
    this.audit = audit
  }

  get jwks() {
    return this.verifier.own?.keys.jwks
  }

  /** Whether a name is of the kind that the users of outside issuers have. */
  isOutsider(principal: string): boolean {
    return [...this.settings.trusted.keys()].some((issuer) => principal.startsWith(prefixOf(issuer)))
  }

  /** A known token, a cached user and the memory store make no promise here, and need no cryptography. */
  authenticate(text: string): Awaitable<Subject> {
    const now = Date.now()
    return andThen(this.verifier.verify(text, now), (token) => {
      if (now >= token.expiresAt) throw badToken('token_expired')
      return andThen(this.logins.isEnded(token), (isEnded) => {
        if (isEnded) throw badToken('token_revoked')
        const { principal, claims, outside } = token
        if (outside) return new AuthenticatedSubject(principal, outside.rights, this.audit, claims, outside.issuer)
        const user = andThen(this.accounts.get(principal, now), (cached) => this.holderOf(token, cached))
        return andThen(user, ({ name, rights }) => new AuthenticatedSubject(name, rights, this.audit, claims))
      })
    })
  }

  revocationsOf(principal: string): Promise<number> {
    return this.logins.revocationsOf(principal)
  }

  /** `revocations` is from before the password was checked: a `revokeAll` since then may have been for that password. */
  async issue(user: User, revocations?: number): Promise<TokenResponse> {
    const { own } = this
    const login = await this.logins.begin(user.name, revocations)
    if (login === 'overtaken') {
      this.audit({ type: 'login_failed', principal: user.name, reason: 'token_revoked' })
      throw badCredentials(bearerChallenge)
    }
    this.audit({ type: 'login', principal: user.name, loginId: login.id })
    return own.write(user, login)
  }

  async refresh(text: string): Promise<TokenResponse> {
    const token = this.readRefreshToken(text)
    if (Date.now() >= token.expiresAt) throw badToken('token_expired')
    if (await this.logins.isEnded(token)) throw badToken('token_revoked')
    const { principal, loginId } = token
    const user = await this.holderOf(token, await this.accounts.load(principal))
    const login = await this.logins.refresh(token, Number(token.claims.gen))
    if (login === 'reused') this.audit({ type: 'refresh_reused', principal, loginId })
    if (typeof login === 'string') throw badToken('token_revoked')
    this.audit({ type: 'refresh', principal, loginId })
    return this.own.write(user, login)
  }

  /** Either token ends its login, even after it has expired. */
  async logout(text: string, kind: 'access' | 'refresh'): Promise<void> {
    const token = kind === 'access' ? await this.verifier.verify(text, Date.now()) : this.readRefreshToken(text)
    const keepUntil = Math.max(kind === 'access' ? token.expiresAt : 0, this.settings.legacy?.until ?? 0)
    await this.logins.end(token, keepUntil)
    this.audit({ type: 'logout', principal: token.principal, loginId: token.loginId })
  }

  async revokeAll(principal: string, reason?: string): Promise<void> {
    const { legacy, refreshLifetimeMs } = this.settings
    // How long an outside issuer's tokens last is not known.
    await this.logins.endAll(
      principal,
      this.isOutsider(principal) ? Date.now() + refreshLifetimeMs : (legacy?.until ?? 0),
    )
    this.audit({ type: 'revoke_all', principal, reason })
  }

  setKeys(keys: readonly SigningKey[]): void {
    this.verifier.setKeys(this.own, keyRingOf('auth.setKeys', keys))
  }

  private get own(): OwnTokens {
    if (this.verifier.own) return this.verifier.own
    throw new ConfigError('auth.jwt has no secret or keys, so this service has no tokens of its own')
  }

  private readRefreshToken(text: string): VerifiedToken {
    const token = this.verifier.own?.read(text, 'refresh')
    if (token) return token
    throw badToken('token_invalid')
  }

  /** The user, if the account is still as it was when the token was issued. */
  private holderOf(token: VerifiedToken, user: User): Awaitable<User> {
    if (!isHolder(token, user)) return this.lookAgain(token, user)
    if (user.name === token.principal) return user
    // A legacy token may spell the name in another way than revocations do.
    return andThen(this.logins.isEnded({ ...token, storeKey: storeKeyOf(user.name) }), (isEnded) => {
      if (isEnded) throw badToken('token_revoked')
      return user
    })
  }

  private async lookAgain(token: VerifiedToken, cached: User): Promise<User> {
    // The login may have followed a change that this instance has not heard of, and a lock may have been lifted.
    const user =
      cached.loadedAt <= token.startedAt || isDisabled(cached) ? await this.accounts.load(cached.name) : cached
    if (isHolder(token, user)) return this.holderOf(token, user)
    // Unlocking the account must not bring its tokens back.
    if (isDisabled(user)) await this.revokeAll(user.name, 'account_disabled')
    throw badToken('token_revoked')
  }
}

const isDisabled = ({ isActive, accounts }: User) => !isActive && accounts.some(Boolean)

function isHolder({ stampOf, claims }: VerifiedToken, user: User): boolean {
  return user.isActive && (!stampOf || stampOf(user) === claims.stamp)
}
