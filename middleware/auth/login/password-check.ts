import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from '../../support/logger'
import { hashPassword, isPasswordHash, verifyPassword } from '../passwords'
import { parseStoredHash } from '../passwords/stored-hash'
import type { Account, Realm } from '../realms/realm'

/** Whether a password is the account's. Without an account it is false, after the same work. */
export type PasswordCheck = (username: string, password: string, account: Account | undefined) => Promise<boolean>

export function passwordCheckOf(realm: Realm, label: string, logger: Logger): PasswordCheck {
  return realm.checkPassword ? realmsOwnCheck(realm) : storedHashCheck(realm, label, logger)
}

function realmsOwnCheck(realm: Realm): PasswordCheck {
  let lastMs = 0
  return async (username, password, account) => {
    if (!account) {
      await (realm.checkDecoy ? realm.checkDecoy(password) : sleep(lastMs))
      return false
    }
    const startedAt = performance.now()
    const verdict = await realm.checkPassword?.(username, password, account)
    lastMs = performance.now() - startedAt
    return verdict === true
  }
}

const warnings = {
  plain: 'holds a password in plain text. Store what hashPassword() makes instead',
  unreadable: 'holds a hash that cannot be read or asks for too much work, so it never matches. See checkPassword',
}

function storedHashCheck(realm: Realm, label: string, logger: Logger): PasswordCheck {
  /** A real hash of this realm's, whose cost is what an unknown user must take. */
  let sample: string | undefined
  const seen = new Set<keyof typeof warnings>()

  async function decoy(password: string): Promise<unknown> {
    if (realm.checkDecoy) return realm.checkDecoy(password)
    if (sample !== undefined) return verifyPassword(password, sample)
    // Where there is only plain text, nobody's password costs a hash.
    return seen.has('plain') || hashPassword(password)
  }

  return async (_username, password, account) => {
    const stored = account?.passwordHash ?? ''
    if (parseStoredHash(stored)) {
      sample = stored
      return verifyPassword(password, stored)
    }
    const flaw = isPasswordHash(stored) ? 'unreadable' : 'plain'
    if (stored !== '' && !seen.has(flaw)) {
      seen.add(flaw)
      logger.warn({}, `${label} ${warnings[flaw]}`)
    }
    await decoy(password)
    return verifyPassword(password, stored)
  }
}
