import { storeUnavailable } from '../../middleware/store/unavailable'
import type { RedisClient } from './client'

/** Work on a ready client, whose caller waits until `deadline` on the clock of `performance.now()`. */
type Work<T> = (deadline: number) => Promise<T>

const connectingStatuses = ['wait', 'connecting', 'connect']

/** Answers or fails within the timeout, whatever the client's own queueing and retrying. */
export class Connection {
  readonly #client: RedisClient
  readonly #timeoutMs: number
  /** Calls that wait for the client to connect. They stay out of its offline queue, where none could be taken back. */
  readonly #waiting = new Set<() => void>()
  #listening = false
  #running = 0
  /** A call timed out and nothing was heard since. One call at a time then tries, so none pile up in the client. */
  #silent = false

  constructor(client: RedisClient, timeoutMs: number) {
    this.#client = client
    this.#timeoutMs = timeoutMs
  }

  run<T>(work: Work<T>): Promise<T> {
    const { status } = this.#client
    if (status !== 'ready' && !connectingStatuses.includes(status))
      return Promise.reject(storeUnavailable(`the Redis client is not connected (its status is "${status}")`))
    if (this.#silent && this.#running > 0) return Promise.reject(storeUnavailable('Redis is not answering'))
    this.#running++
    return this.#timed(work).finally(() => this.#running--)
  }

  #timed<T>(work: Work<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const deadline = performance.now() + this.#timeoutMs
      let settled = false
      const heard = () => {
        settled = true
        this.#silent = false
        clearTimeout(timer)
      }
      const start = () =>
        work(deadline)
          .finally(heard)
          .then(resolve, (error) => reject(storeUnavailable(withoutArguments(error))))
      const giveUp = () => {
        if (settled) return
        this.#silent = true
        this.#waiting.delete(start)
        reject(storeUnavailable(`Redis did not answer within ${this.#timeoutMs} ms`))
      }
      // Timers run before sockets are read: after a busy spell the answer may be there already.
      const timer = setTimeout(() => setImmediate(giveUp), this.#timeoutMs).unref()
      if (this.#client.status === 'ready') start()
      else this.#whenReady(start)
    })
  }

  #whenReady(start: () => void): void {
    this.#waiting.add(start)
    // The client tells its own error listeners why it could not connect.
    if (this.#client.status === 'wait') this.#client.connect().catch(() => {})
    if (this.#listening) return
    this.#listening = true
    this.#client.once('ready', () => {
      this.#listening = this.#silent = false
      for (const waiting of this.#waiting) waiting()
      this.#waiting.clear()
    })
  }
}

/** An ioredis error carries its command's arguments, which do not belong in a log. */
const withoutArguments = (error: unknown) => (error instanceof Error ? `${error.name}: ${error.message}` : error)
