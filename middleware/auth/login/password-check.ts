import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from '../../support/logger'
import { hashPassword, isPasswordHash, verifyPassword } from '../passwords'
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

function storedHashCheck(realm: Realm, label: string, logger: Logger): PasswordCheck {
  /** A real hash of this realm's, whose cost is what an unknown user must take. */
  let sample: string | undefined
  let hasWarned = false
  return async (_username, password, account) => {
    const stored = account?.passwordHash
    if (!stored) {
      if (realm.checkDecoy) await realm.checkDecoy(password)
      else await (sample === undefined ? hashPassword(password) : verifyPassword(password, sample))
      return false
    }
    if (!hasWarned && !isPasswordHash(stored)) {
      hasWarned = true
      logger.warn({}, `${label} holds a password in plain text. Store what hashPassword() makes instead`)
    }
    const matches = await verifyPassword(password, stored)
    if (sample === undefined || isPasswordHash(stored)) sample = stored
    return matches
  }
}
