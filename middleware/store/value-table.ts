import { boundedKey } from './bounded-key'
import { storeUnavailable } from './unavailable'

const firstSweepSize = 1024
const fullSweepPauseMs = 1000

/** A bounded table of values that lapse. It needs no timer: writes sweep out what has lapsed. */
export class ValueTable {
  readonly #entries = new Map<string, { value: string; endsAt: number }>()
  readonly #capacity: number
  #sweepSize = firstSweepSize
  #sweptAt = 0

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  get(key: string): string | undefined {
    if (this.#entries.size === 0) return undefined
    const entry = this.#entries.get(boundedKey(key))
    return entry && entry.endsAt > Date.now() ? entry.value : undefined
  }

  set(key: string, value: string, ttlMs: number): void {
    const now = Date.now()
    const bounded = boundedKey(key)
    if (!this.#entries.has(bounded)) this.#makeRoom(now)
    this.#entries.set(bounded, { value, endsAt: now + ttlMs })
  }

  delete(key: string): void {
    this.#entries.delete(boundedKey(key))
  }

  /** A sweep visits every entry, so it waits until the table has doubled, or is full and was not swept just now. */
  #makeRoom(now: number): void {
    const { size } = this.#entries
    const due = size < this.#capacity ? size >= this.#sweepSize : Math.abs(now - this.#sweptAt) >= fullSweepPauseMs
    if (due) this.#sweep(now)
    if (this.#entries.size < this.#capacity) return
    throw storeUnavailable(
      `the memory store holds ${this.#capacity} live values. Raise memoryStore({ maxValues }), or use redisStore`,
    )
  }

  #sweep(now: number): void {
    this.#entries.forEach(({ endsAt }, key, entries) => {
      if (endsAt <= now) entries.delete(key)
    })
    this.#sweptAt = now
    this.#sweepSize = Math.max(firstSweepSize, this.#entries.size * 2)
  }
}
