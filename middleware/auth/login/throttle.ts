import { createHash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { failure } from '../../pipeline/invocation-exception'
import type { Store } from '../../store/store'
import { ipGroup } from '../../support/ip-group'
import { inTurn } from '../access/in-turn'

export interface ThrottleSettings {
  perAccount: number
  perAddress: number
  windowMs: number
}

/** One try at a password. It is counted before it runs, so that parallel tries cannot outrun the limit. */
export interface Try {
  /** Takes the count back, unless the try failed. */
  finish(failed: boolean): Promise<void>
}

interface Keys {
  address: string
  account: string
  pair: string
}

/** The most tries of one address that wait for their turn. */
const longestLine = 1000
/** A try that hangs must not hold up its address for longer than its count lasts. */
const recountMs = 5000

/**
 * An address is stopped by its own failures. An account with too many failures is closed only to the addresses
 * that had a part in them, so a stranger cannot lock its owner out.
 */
export class Throttle {
  private readonly inTurn = inTurn()
  private readonly addresses = new Map<string, { waiting: number; running: Set<Promise<void>> }>()

  constructor(
    private readonly settings: ThrottleSettings,
    private readonly store: Store,
  ) {}

  /** Rejects with a 429 failure when the try may not run. */
  async begin(username: string, ip: string): Promise<Try> {
    const keys = keysOf(username, ip)
    const line = this.addresses.get(keys.address) ?? { waiting: 0, running: new Set<Promise<void>>() }
    if (line.waiting >= longestLine) throw tooMany(1000)
    this.addresses.set(keys.address, line)
    const tidy = () => line.waiting + line.running.size === 0 && this.addresses.delete(keys.address)
    line.waiting++
    try {
      return await this.inTurn(keys.address, async () => {
        await this.countWhenFree(keys, line.running)
        let release = () => {}
        const done = new Promise<void>((resolve) => {
          release = resolve
        })
        line.running.add(done)
        const finish = (failed: boolean) =>
          this.uncount(failed ? [] : Object.values(keys)).finally(() => {
            line.running.delete(done)
            tidy()
            release()
          })
        return { finish }
      })
    } finally {
      line.waiting--
      tidy()
    }
  }

  /** Running tries may yet succeed and give their counts back, so a burst of good logins waits rather than fails. */
  private async countWhenFree(keys: Keys, running: ReadonlySet<Promise<void>>): Promise<void> {
    for (;;) {
      const others = [...running]
      const waitMs = await this.count(keys)
      if (waitMs === undefined) return
      if (others.length === 0) throw tooMany(waitMs)
      await Promise.race([...others, sleep(recountMs, undefined, { ref: false })])
    }
  }

  /** Counts a try, or says how long it has to wait. A stopped address makes no new counters. */
  private async count(keys: Keys): Promise<number | undefined> {
    const { perAccount, perAddress, windowMs } = this.settings
    const add = (key: string) => this.store.increment(key, 1, windowMs)
    const address = await add(keys.address)
    if (address.count > perAddress) return this.uncount([keys.address]).then(() => address.resetMs)
    const [account, pair] = await Promise.all([add(keys.account), add(keys.pair)])
    if (account.count <= perAccount || pair.count <= 1) return undefined
    await this.uncount(Object.values(keys))
    return Math.min(account.resetMs, pair.resetMs)
  }

  private async uncount(keys: readonly string[]): Promise<void> {
    await Promise.all(keys.map(async (key) => this.store.increment(key, -1, this.settings.windowMs)))
  }
}

/** Names are folded, since a database may take several spellings for one user, and hashed, since one may be a password. */
function keysOf(username: string, ip: string): Keys {
  const digest = (text: string) => createHash('sha256').update(text).digest('base64url').slice(0, 22)
  const account = digest(username.normalize('NFKD').replace(/\p{M}/gu, '').trim().toLowerCase())
  const address = digest(ipGroup(ip))
  const key = (name: string) => `auth:v1:failures:${name}`
  return { address: key(`ip:${address}`), account: key(`user:${account}`), pair: key(`pair:${account}:${address}`) }
}

function tooMany(waitMs: number) {
  const seconds = Math.max(1, Math.ceil(waitMs / 1000))
  return failure('too_many_attempts', `too many failed logins: try again in ${seconds} s`, {
    headers: { 'Retry-After': seconds },
  })
}
