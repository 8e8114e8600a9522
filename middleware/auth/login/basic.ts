import { isUtf8 } from 'node:buffer'
import { createHmac, randomBytes } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { type Awaitable, andThen } from '../../support/awaitable'
import type { Accounts } from '../access/accounts'
import type { Audit } from '../access/audit'
import { badCredentials, basicChallenge } from '../access/refusals'
import type { User } from '../access/user'
import type { PasswordLogin } from './password-login'

/** HTTP Basic sends the password with every request, so a good one is remembered rather than hashed each time. */
export class BasicLogin {
  private readonly pepper = randomBytes(32)
  private readonly proven = new LRUCache<string, User>({ max: 1000 })

  constructor(
    private readonly login: PasswordLogin,
    private readonly accounts: Accounts,
    private readonly audit: Audit,
  ) {}

  verify(encoded: string, ip: string): Awaitable<User> {
    // The address is part of the key, or a throttled stranger could still try passwords against this cache.
    const key = createHmac('sha256', this.pepper).update(`${ip} ${encoded}`).digest('base64')
    const proven = this.proven.get(key)
    if (!proven) return this.prove(key, encoded, ip)
    // A proof lasts as long as the realms' answer that it was checked against.
    const current = this.accounts.get(proven.name, Date.now())
    return andThen(current, (user) => (user === proven ? user : this.prove(key, encoded, ip)))
  }

  private async prove(key: string, encoded: string, ip: string): Promise<User> {
    this.proven.delete(key)
    const bytes = Buffer.from(encoded, 'base64')
    const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1')
    const colon = text.indexOf(':')
    if (colon < 0) throw badCredentials(basicChallenge)
    const user = await this.login.verify(
      { username: text.slice(0, colon), password: text.slice(colon + 1), ip },
      'basic',
    )
    this.proven.set(key, user)
    this.audit({ type: 'login', principal: user.name })
    return user
  }
}
