import { LRUCache } from 'lru-cache'
import { type Awaitable, attempt, isThenable } from '../../support/awaitable'
import { isRecord } from '../../support/options'
import type { Account, Realm } from '../realms/realm'
import { Rights } from './subjects'

/** What the realms said of one name at one time. */
export interface User {
  readonly name: string
  /** By the position of the realm in `Accounts.loginRealms`. */
  readonly accounts: readonly (Account | undefined)[]
  /** May log in, and may use tokens. */
  readonly isActive: boolean
  /** Changes with any password or lock. It holds the stored hashes, so it never leaves the process as it is. */
  readonly credentials: string
  readonly rights: Rights
  readonly loadedAt: number
}

export interface AccountSettings {
  realms: readonly Realm[]
  /** Every login realm must know the user. */
  needsAll: boolean
  ttlMs: number
  size: number
}

export const isUsable = (account: Account | undefined): account is Account =>
  account !== undefined && !account.locked && !account.credentialsExpired

/** Asks the realms, through a short bounded cache. */
export class Accounts {
  readonly loginRealms: readonly Realm[]
  private readonly cache: LRUCache<string, User>
  private readonly loading = new Map<string, { loadedAt: number; user: Promise<User> }>()
  private readonly revisions: (number | undefined)[]

  constructor(private readonly settings: AccountSettings) {
    this.loginRealms = settings.realms.filter((realm) => !realm.rightsOnly)
    this.revisions = settings.realms.map((realm) => realm.revision)
    this.cache = new LRUCache({ max: settings.size })
  }

  /** The cached answer, or else the realms'. Requests share a running load, though not one that hangs for good. */
  get(name: string, now: number): Awaitable<User> {
    this.followRevisions()
    const cached = this.cache.get(name)
    if (cached && this.isFresh(cached, now)) return cached
    const loading = this.loading.get(name)
    return loading && this.isFresh(loading, now) ? loading.user : this.load(name)
  }

  /** The realms' answer of this moment. */
  load(name: string): Awaitable<User> {
    this.followRevisions()
    const loadedAt = Date.now()
    const ask = (realm: Realm) =>
      attempt(
        () => realm.account(name),
        (error) => Promise.reject(error),
      )
    const answers = this.settings.realms.map(ask)
    if (!answers.some(isThenable)) return this.keep(this.userOf(name, answers, loadedAt))
    // A load that was overtaken by `invalidate`, a revision or a later load may be out of date, and is not kept.
    const finish = () => this.loading.get(name)?.user === loading && this.loading.delete(name)
    const loading: Promise<User> = Promise.all(answers)
      .then((accounts) => this.userOf(name, accounts, loadedAt))
      .then(
        (user) => (finish() ? this.keep(user) : user),
        (error) => {
          finish()
          throw error
        },
      )
    this.loading.set(name, { loadedAt, user: loading })
    return loading
  }

  invalidate(name?: string): void {
    for (const map of [this.cache, this.loading]) {
      if (name === undefined) map.clear()
      else map.delete(name)
    }
  }

  private isFresh({ loadedAt }: { loadedAt: number }, now: number): boolean {
    return now >= loadedAt && now < loadedAt + this.settings.ttlMs
  }

  private followRevisions(): void {
    const { realms } = this.settings
    for (let at = 0; at < realms.length; at++) {
      const revision = realms[at]?.revision
      if (revision === this.revisions[at]) continue
      this.revisions[at] = revision
      this.invalidate()
    }
  }

  /** Unknown names are not kept, so that guesses cannot push users out. */
  private keep(user: User): User {
    if (user.accounts.some(Boolean)) this.cache.set(user.name, user)
    else this.cache.delete(user.name)
    return user
  }

  private userOf(name: string, answers: readonly unknown[], loadedAt: number): User {
    const { realms, needsAll } = this.settings
    const all = answers.map(asAccount)
    const accounts = all.filter((_, at) => !realms[at]?.rightsOnly)
    const granting = all.filter(isUsable)
    const states = accounts.flatMap((account) => (account ? [[account.passwordHash ?? '', isUsable(account)]] : []))
    const rights = new Rights(union(granting, 'roles'), union(granting, 'permissions'), deciderOf(realms, name))
    const isActive = accounts.length > 0 && accounts[needsAll ? 'every' : 'some'](isUsable)
    return { name, accounts, isActive, credentials: JSON.stringify([name, ...states.sort()]), rights, loadedAt }
  }
}

function asAccount(answer: unknown): Account | undefined {
  if (answer === undefined || answer === null) return undefined
  if (!isRecord(answer)) throw new TypeError("a realm's account() must give an object, or nothing")
  for (const key of ['roles', 'permissions']) {
    if (!Array.isArray(answer[key] ?? [])) throw new TypeError(`a realm's account() must give ${key} as a list`)
  }
  if (typeof (answer.passwordHash ?? '') !== 'string') {
    throw new TypeError("a realm's account() must give passwordHash as text")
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
