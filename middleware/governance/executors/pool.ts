import type { Invocation } from '../../pipeline/invocation'
import { refusal } from '../../pipeline/refusal'

export interface PoolSize {
  readonly concurrency: number
  readonly queue: number
}

const headers = { 'Retry-After': '1' }

/** Slots, and a queue for them that is first come, first served. */
export class Pool {
  readonly #size: () => PoolSize
  /** Each takes the slot that it is offered, or says that it no longer wants one. */
  readonly #waiting = new Set<() => boolean>()
  #running = 0

  /** The size is asked for each time, since an update may change it. */
  constructor(size: () => PoolSize) {
    this.#size = size
  }

  /** Takes a slot, giving a promise only if it must wait. It throws or rejects when there is none to be had. */
  acquire(invocation: Invocation, waitMs: number): Promise<void> | undefined {
    const { concurrency, queue } = this.#size()
    this.#serveQueue(concurrency)
    if (this.#running < concurrency) {
      this.#running++
      return undefined
    }
    if (this.#waiting.size >= queue) throw refusal('overloaded', 'the service is at capacity', { headers })
    return this.#wait(invocation, waitMs)
  }

  release(): void {
    this.#running--
    this.#serveQueue(this.#size().concurrency)
  }

  #serveQueue(concurrency: number): void {
    if (this.#waiting.size === 0 || this.#running >= concurrency) return
    for (const offer of this.#waiting) {
      if (offer() && ++this.#running >= concurrency) return
    }
  }

  #wait(invocation: Invocation, waitMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = () => {
        clearTimeout(timer)
        return this.#waiting.delete(offer)
      }
      const offer = () => {
        leave()
        const isWanted = !invocation.req.socket.destroyed
        if (isWanted) resolve()
        else reject(clientLeft())
        return isWanted
      }
      const giveUp = () => leave() && reject(refusal('overloaded', 'no slot came free in time', { headers }))
      const timer = Number.isFinite(waitMs) ? setTimeout(giveUp, waitMs).unref() : undefined
      this.#waiting.add(offer)
      invocation.onComplete(() => leave() && reject(clientLeft()))
    })
  }
}

const clientLeft = () => new DOMException('the client left', 'AbortError')
