import { type Awaitable, isThenable } from '../../support/awaitable'

const cancellations = new WeakMap<AbortSignal, Set<() => void>>()

/** Listens once per signal, since Node warns of a leak when eleven calls share one. Returns the way to stop. */
export function whenAborted(signal: AbortSignal, cancel: () => void): () => void {
  const waiting = cancellations.get(signal) ?? new Set()
  if (!cancellations.has(signal)) {
    cancellations.set(signal, waiting)
    signal.addEventListener('abort', () => {
      for (const each of waiting) each()
    })
  }
  if (signal.aborted) cancel()
  else waiting.add(cancel)
  return () => waiting.delete(cancel)
}

/** Ends a call early, at its time or on request. An AbortSignal is dear, so one is made only when asked for. */
export class Deadline {
  aborted = false
  reason: unknown
  readonly #timer: NodeJS.Timeout
  readonly #stopListening: (() => void) | undefined
  readonly #listeners: ((reason: unknown) => void)[] = []
  #controller: AbortController | undefined
  #holders = 1

  constructor(millis: number, timedOut: () => Error, cancel: AbortSignal | undefined) {
    this.#timer = setTimeout(() => this.abort(timedOut()), millis)
    this.#stopListening = cancel && whenAborted(cancel, () => this.abort(cancel.reason))
  }

  get signal(): AbortSignal {
    if (this.#controller) return this.#controller.signal
    const controller = new AbortController()
    this.#controller = controller
    this.onAbort((reason) => controller.abort(reason))
    return controller.signal
  }

  abort(reason: unknown): void {
    if (this.aborted) return
    this.aborted = true
    this.reason = reason
    // The innermost step hears first, so that the outer ones can still handle its failure.
    for (const listener of this.#listeners.reverse()) listener(reason)
  }

  onAbort(listener: (reason: unknown) => void): void {
    if (this.aborted) listener(this.reason)
    else this.#listeners.push(listener)
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason
  }

  /** Waits for code that knows nothing of the deadline, until one turn of the event loop after it. */
  within<T>(work: Awaitable<T>): Awaitable<T> {
    if (!isThenable(work)) return work
    return new Promise((resolve, reject) => {
      work.then(resolve, reject)
      this.onAbort((reason) => setImmediate(reject, reason))
    })
  }

  /** Gives the whole time again, from now. */
  restart(): void {
    this.#timer.refresh()
  }

  /** Keeps the deadline running for work that may outlive its call, and handles its rejection if nobody else does. */
  cover(work: Promise<unknown>): void {
    const release = () => this.release()
    this.#holders++
    work.then(release, release)
  }

  release(): void {
    if (--this.#holders > 0) return
    clearTimeout(this.#timer)
    this.#stopListening?.()
  }
}
