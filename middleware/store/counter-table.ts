import { boundedKey } from './bounded-key'
import type { Counter } from './store'

interface Slot {
  readonly key: string
  count: number
  windowMs: number
  endsAt: number
  /** How many more times the hand passes this slot by. */
  lives: number
}

const defaultMaxCounters = 100_000
const maxLives = 16

/**
 * A bounded table of counters that always has room for a new one. When it is full, a hand goes round and takes one
 * life from each counter until it finds one with none. Each hit earns a life, so pushing out a counter of n hits
 * takes about n times the table's size in other hits.
 */
export class CounterTable {
  readonly #slots = new Map<string, Slot>()
  readonly #ring: Slot[] = []
  readonly #capacity: number
  #hand = 0

  constructor(capacity = defaultMaxCounters) {
    this.#capacity = capacity
  }

  increment(key: string, by: number, windowMs: number): Counter {
    const now = Date.now()
    const bounded = boundedKey(key)
    let slot = this.#slots.get(bounded)
    if (!slot || slot.endsAt <= now) {
      if (by <= 0) return { count: 0, resetMs: windowMs }
      slot ??= this.#add(bounded, now)
      slot.count = slot.lives = 0
      slot.windowMs = windowMs
      slot.endsAt = Number.POSITIVE_INFINITY
    }
    // Also keeps a clock that was set back from stretching the window.
    slot.endsAt = Math.min(slot.endsAt, now + slot.windowMs)
    slot.count = Math.max(0, slot.count + by)
    slot.lives = Math.max(0, Math.min(maxLives, slot.lives + by))
    return { count: slot.count, resetMs: slot.endsAt - now }
  }

  delete(key: string): void {
    const slot = this.#slots.get(boundedKey(key))
    if (slot) slot.endsAt = 0
  }

  #add(key: string, now: number): Slot {
    const slot = { key, count: 0, windowMs: 0, endsAt: 0, lives: 0 }
    this.#ring[this.#ring.length < this.#capacity ? this.#ring.length : this.#vacate(now)] = slot
    this.#slots.set(key, slot)
    return slot
  }

  #vacate(now: number): number {
    for (;;) {
      const index = this.#hand
      const slot = this.#ring[index] as Slot
      this.#hand = (index + 1) % this.#capacity
      if (slot.endsAt > now && --slot.lives > 0) continue
      this.#slots.delete(slot.key)
      return index
    }
  }
}
