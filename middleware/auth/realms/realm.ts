import type { Awaitable } from '../../support/awaitable'
import type { Logger } from '../../support/logger'

export interface Account {
  /**
   * The user's own name, for a realm that also finds the account by other spellings or by a mail address. It becomes
   * the principal, so `account` must find the user by it too. @default the name that was asked for
   */
  username?: string
  /** What `hashPassword` made, or any other form that `verifyPassword` reads. Changing it ends the user's tokens. */
  passwordHash?: string
  roles?: readonly string[]
  /** Wildcard permissions, such as `order:read,edit:*`. */
  permissions?: readonly string[]
  locked?: boolean
  credentialsExpired?: boolean
}

/** One line of `[urls]`, or one entry of `auth.urls`. */
export interface UrlRuleSource {
  pattern: string
  /** Such as `authc, roles[administrator]`. */
  chain: string
  /** For messages, such as `shiro.ini:12`. */
  origin: string
}

/** Where accounts and their rights come from. */
export interface Realm {
  name?: string
  /** The account, or nothing for a name that this realm does not know. */
  account(username: string): Awaitable<Account | undefined | null>
  /** Takes the place of checking `passwordHash`. Only `true` lets the user in. */
  checkPassword?(username: string, password: string, account: Account): Awaitable<boolean>
  /** Run for an unknown user, to take as long as `checkPassword` does. Its result is ignored. */
  checkDecoy?(password: string): Awaitable<unknown>
  /** This realm only adds rights to users whom another realm knows: it takes no part in logins, and keeps no account alive. */
  rightsOnly?: boolean
  /** Decides permissions that cannot be listed. Only `true` grants; `'deny'` refuses whatever other realms grant. */
  isPermitted?(username: string, permission: string): boolean | 'deny'
  /** Changes whenever this realm's answers may have, which drops all that was cached of them. Read on every request. */
  readonly revision?: number
  /** URL rules that the realm brings, tried after `auth.urls`. Read again when `revision` changes. */
  readonly urls?: readonly UrlRuleSource[]
  /**
   * Called by each chassis that uses the realm, when it is made and when it starts again after a stop. A realm must not
   * adopt URL rules for which `checkUrls` throws. A function that it returns is called when that chassis stops.
   */
  attach?(chassis: { logger: Logger; checkUrls(urls: readonly UrlRuleSource[]): void }): void | (() => void)
}
