import { isThenable } from '../../support/awaitable'
import { isRecord } from '../../support/options'
import type { Account, Realm } from '../realms/realm'
import { Rights } from './subjects'

/** What the realms said of one name at one time. */
export interface User {
  readonly name: string
  /** Set when `name` is only another spelling of this one. It then has no accounts and no rights. */
  readonly ownName?: string
  /** By the position of the realm in `Accounts.loginRealms`. */
  readonly accounts: readonly (Account | undefined)[]
  /** May log in, and may use tokens. */
  readonly isActive: boolean
  /** Changes with any password or lock. It holds the stored hashes, so it never leaves the process as it is. */
  readonly credentials: string
  readonly rights: Rights
  readonly loadedAt: number
}

export interface RealmSettings {
  realms: readonly Realm[]
  /** Every login realm must know the user. */
  needsAll: boolean
}

export const isUsable = (account: Account | undefined): account is Account =>
  account !== undefined && !account.locked && !account.credentialsExpired

/** Merges the realms' answers for a name. The first login realm that knows the name says whose it is. */
export function userOf(name: string, answers: readonly unknown[], settings: RealmSettings, loadedAt: number): User {
  const { realms, needsAll } = settings
  const isOfLoginRealm = (_: unknown, at: number) => !realms[at]?.rightsOnly
  const given = answers.map(asAccount)
  const owner = given.filter(isOfLoginRealm).find(Boolean)?.username ?? name
  const ownName = owner === name ? undefined : owner
  // A later realm's `Admin` must not pass for an earlier one's `admin`.
  const all = given.map((account) => (owner === name && (account?.username ?? name) === name ? account : undefined))
  const accounts = all.filter(isOfLoginRealm)
  const granting = all.filter(isUsable)
  const states = accounts.flatMap((account) => (account ? [[account.passwordHash ?? '', isUsable(account)]] : []))
  const rights = new Rights(union(granting, 'roles'), union(granting, 'permissions'), deciderOf(realms, name))
  const isActive = accounts.length > 0 && accounts[needsAll ? 'every' : 'some'](isUsable)
  return { name, ownName, accounts, isActive, credentials: JSON.stringify([name, ...states.sort()]), rights, loadedAt }
}

function asAccount(answer: unknown): Account | undefined {
  if (answer === undefined || answer === null) return undefined
  if (!isRecord(answer)) throw new TypeError("a realm's account() must give an object, or nothing")
  for (const key of ['roles', 'permissions']) {
    if (!Array.isArray(answer[key] ?? [])) throw new TypeError(`a realm's account() must give ${key} as a list`)
  }
  for (const key of ['username', 'passwordHash']) {
    if (typeof (answer[key] ?? '') !== 'string') throw new TypeError(`a realm's account() must give ${key} as text`)
  }
  return answer
}

/** A list that is frozen already stays the same list, so that all who hold it share one index. */
function union(accounts: readonly Account[], key: 'roles' | 'permissions'): readonly string[] {
  const lists = accounts.map((account) => account[key] ?? []).filter((list) => list.length > 0)
  const [only] = lists
  return only && lists.length === 1 && Object.isFrozen(only) ? only : Object.freeze([...new Set(lists.flat())])
}

function deciderOf(realms: readonly Realm[], name: string) {
  const deciding = realms.filter((realm) => realm.isPermitted)
  if (deciding.length === 0) return undefined
  return (permission: string) => {
    let granted = false
    for (const realm of deciding) {
      const decision: unknown = realm.isPermitted?.(name, permission)
      if (decision === 'deny') return decision
      if (isThenable(decision)) {
        decision.then(undefined, () => {})
        throw new TypeError("a realm's isPermitted() must answer at once, not with a promise")
      }
      granted ||= decision === true
    }
    return granted
  }
}
