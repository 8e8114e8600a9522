import { randomBytes } from 'node:crypto'
import { failure } from '../../pipeline/invocation-exception'
import type { Store } from '../../store/store'
import { type Awaitable, andThen } from '../../support/awaitable'
import { inTurn } from '../access/in-turn'
import type { VerifiedToken } from './jwt'

export interface Login {
  id: string
  /** How often it was refreshed. Only the refresh token of this generation is unused. */
  generation: number
  /** When the last few generations were used, the latest first. */
  usedAt: number[]
  expiresAt: number
}

/**
 * All that the store holds of one user. An access token is good if its login is live or began after the floor,
 * and a refresh token only if its login is live. So ending a login never needs more room.
 */
interface UserRecord {
  floor: number
  /** When the last token that the floor may have to stop expires. */
  keepUntil: number
  /** The one idle longest first. */
  live: Login[]
  /** How often all logins were ended. Unlike a time, a count means the same to every instance. */
  revocations: number
}

export interface LoginSettings {
  lifetimeMs: number
  refreshLifetimeMs: number
  graceMs: number
  toleranceMs: number
  maxLogins: number
}

const rememberedUses = 4
const mostRetries = 50

export const storeKeyOf = (principal: string) => `auth:v1:logins:${Buffer.from(principal).toString('base64url')}`

export const startOf = (loginId: string) => Number.parseInt(loginId, 36)

/** Each user's logins, in one bounded value that changes only by compare-and-set. */
export class Logins {
  private readonly inTurn = inTurn()

  constructor(
    private readonly store: Store,
    private readonly settings: LoginSettings,
  ) {}

  /** Runs for every request, so it parses nothing: the value starts with the floor, and a login's id is unique. */
  isEnded({ storeKey, startedAt, loginId }: VerifiedToken): Awaitable<boolean> {
    return andThen(this.store.get([storeKey]), ([stored]) => {
      if (stored === undefined || startedAt > Number.parseInt(stored, 10)) return false
      return loginId === undefined || !stored.includes(loginId)
    })
  }

  async revocationsOf(principal: string): Promise<number> {
    const [stored] = await this.store.get([storeKeyOf(principal)])
    return decode(stored, Date.now()).revocations
  }

  /** Given what `revocationsOf` said earlier, it begins no login if `endAll` has run since. */
  begin(principal: string, revocations?: number): Promise<Login | 'overtaken'> {
    return this.update(storeKeyOf(principal), (record, now) => {
      // The count falls back to 0 when the record lapses.
      if (revocations !== undefined && record.revocations !== revocations && record.revocations > 0) return 'overtaken'
      // Later than every earlier login, whatever the clocks of other instances say.
      const startedAt = Math.max(now, latestStart(record) + 1)
      const id = `${startedAt.toString(36)}-${randomBytes(9).toString('base64url')}`
      return this.renew(record, { id, generation: 0, usedAt: [], expiresAt: 0 }, now)
    })
  }

  /** Uses up one generation of a login's refresh tokens. Using one again after the grace ends the login. */
  refresh(token: VerifiedToken, generation: number): Promise<Login | 'ended' | 'reused'> {
    return this.update(token.storeKey, (record, now) => {
      const login = record.live.find(({ id }) => id === token.loginId)
      if (!login) return 'ended'
      const behind = login.generation - generation
      if (behind === 0) {
        login.generation++
        login.usedAt = [now, ...login.usedAt].slice(0, rememberedUses)
      } else if (now >= (login.usedAt[behind - 1] ?? 0) + this.settings.graceMs) {
        this.remove(record, token, now)
        return 'reused'
      }
      return this.renew(record, login, now)
    })
  }

  /** `keepUntil` is for tokens that may outlast our own. */
  end(token: VerifiedToken, keepUntil: number): Promise<void> {
    return this.update(token.storeKey, (record, now) => {
      this.remove(record, token, now)
      record.keepUntil = Math.max(record.keepUntil, keepUntil)
    })
  }

  endAll(principal: string, keepUntil: number): Promise<void> {
    return this.update(storeKeyOf(principal), (record, now) => {
      this.remove(record, { startedAt: Math.max(now, latestStart(record)) }, now)
      record.live = []
      record.revocations++
      record.keepUntil = Math.max(record.keepUntil, keepUntil)
    })
  }

  private renew(record: UserRecord, login: Login, now: number): Login {
    const { refreshLifetimeMs, toleranceMs, maxLogins } = this.settings
    login.expiresAt = now + refreshLifetimeMs + toleranceMs
    record.live = [...record.live.filter((other) => other !== login), login].slice(-maxLogins)
    this.outlastAccessTokens(record, now)
    return login
  }

  private remove(record: UserRecord, token: Pick<VerifiedToken, 'loginId' | 'startedAt'>, now: number): void {
    record.live = record.live.filter(({ id }) => id !== token.loginId)
    record.floor = Math.max(record.floor, token.startedAt)
    this.outlastAccessTokens(record, now)
  }

  private outlastAccessTokens(record: UserRecord, now: number): void {
    record.keepUntil = Math.max(record.keepUntil, now + this.settings.lifetimeMs + this.settings.toleranceMs)
  }

  /** Changes of one process wait in line, so only those of others can make one start again. */
  private update<T>(key: string, change: (record: UserRecord, now: number) => T): Promise<T> {
    return this.inTurn(key, async () => {
      for (let retries = 0; retries < mostRetries; retries++) {
        const [stored] = await this.store.get([key])
        const now = Date.now()
        const record = decode(stored, now)
        const result = change(record, now)
        const value = `${record.floor} ${JSON.stringify([record.keepUntil, record.live, record.revocations])}`
        const ttlMs = Math.ceil(Math.max(record.keepUntil, ...record.live.map(({ expiresAt }) => expiresAt)) - now)
        if (ttlMs <= 0 || value === stored || (await this.store.compareAndSet(key, stored, value, ttlMs))) return result
      }
      throw failure('store_unavailable', "this user's logins are changing too fast", { headers: { 'Retry-After': 1 } })
    })
  }
}

const latestStart = ({ floor, live }: UserRecord) => Math.max(floor, ...live.map(({ id }) => startOf(id)))

function decode(stored: string | undefined, now: number): UserRecord {
  if (stored === undefined) return { floor: 0, keepUntil: 0, live: [], revocations: 0 }
  const [keepUntil, logins, revocations = 0]: [number, Login[], number?] = JSON.parse(stored.slice(stored.indexOf(' ')))
  const live = logins.filter(({ expiresAt }) => expiresAt > now)
  return { floor: Number.parseInt(stored, 10), keepUntil, live, revocations }
}
