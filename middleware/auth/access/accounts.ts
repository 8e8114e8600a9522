import { LRUCache } from 'lru-cache'
import { type Awaitable, andThen, attempt, isThenable } from '../../support/awaitable'
import type { Realm } from '../realms/realm'
import { type RealmSettings, type User, userOf } from './user'

export interface AccountSettings extends RealmSettings {
  /** Whether a local user may bear this name. No realm is asked for any other. */
  isUsername(name: string): boolean
  ttlMs: number
  size: number
}

const mostSpellings = 1000

/** Asks the realms, through a short bounded cache. */
export class Accounts {
  readonly loginRealms: readonly Realm[]
  private readonly cache: LRUCache<string, User>
  /** Apart from the users, since anyone can make up spellings. */
  private readonly spellings = new LRUCache<string, User>({ max: mostSpellings })
  private readonly loading = new Map<string, { loadedAt: number; user: Promise<User> }>()
  private readonly revisions: (number | undefined)[]

  constructor(private readonly settings: AccountSettings) {
    this.loginRealms = settings.realms.filter((realm) => !realm.rightsOnly)
    this.revisions = settings.realms.map((realm) => realm.revision)
    this.cache = new LRUCache({ max: settings.size })
  }

  /** The user whom a name stands for, from the cache if it can be. */
  get(name: string, now: number): Awaitable<User> {
    return andThen(this.getExact(name, now), (user) => (user.ownName ? this.getExact(user.ownName, now) : user))
  }

  /** The user whom a name stands for at this moment. */
  load(name: string): Awaitable<User> {
    return andThen(this.loadExact(name), (user) => (user.ownName ? this.loadExact(user.ownName) : user))
  }

  /** The cached answer, or else the realms'. Requests share a running load, though not one that hangs for good. */
  getExact(name: string, now: number): Awaitable<User> {
    this.followRevisions()
    const cached = this.cache.get(name) ?? this.spellings.get(name)
    if (cached && this.isFresh(cached, now)) return cached
    const loading = this.loading.get(name)
    return loading && this.isFresh(loading, now) ? loading.user : this.loadExact(name)
  }

  /** The realms' answer of this moment. */
  loadExact(name: string): Awaitable<User> {
    this.followRevisions()
    const loadedAt = Date.now()
    const merge = (answers: readonly unknown[]) => userOf(name, answers, this.settings, loadedAt)
    if (!this.settings.isUsername(name)) return merge([])
    const ask = (realm: Realm) =>
      attempt(
        () => realm.account(name),
        (error) => Promise.reject(error),
      )
    const answers = this.settings.realms.map(ask)
    if (!answers.some(isThenable)) return this.keep(merge(answers))
    // A load that was overtaken by `invalidate`, a revision or a later load may be out of date, and is not kept.
    const finish = () => this.loading.get(name)?.user === loading && this.loading.delete(name)
    const loading: Promise<User> = Promise.all(answers)
      .then(merge)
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
    const names = name === undefined ? undefined : [name, this.spellings.get(name)?.ownName ?? name]
    for (const map of [this.cache, this.spellings, this.loading]) {
      if (names) for (const each of names) map.delete(each)
      else map.clear()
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
    if (user.ownName) this.spellings.set(user.name, user)
    else this.spellings.delete(user.name)
    return user
  }
}
