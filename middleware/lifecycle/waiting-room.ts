import type { Invocation } from '../pipeline/invocation'

/** The requests that wait for a start in progress. */
export class WaitingRoom {
  private readonly waiting = new Set<() => void>()

  get size(): number {
    return this.waiting.size
  }

  /** Resolves at `releaseAll`, after `millis`, or when the client leaves. */
  wait(invocation: Invocation, millis: number): Promise<void> {
    return new Promise((resolve) => {
      const release = () => {
        clearTimeout(timer)
        this.waiting.delete(release)
        resolve()
      }
      const timer = setTimeout(release, millis).unref()
      this.waiting.add(release)
      invocation.onComplete(release)
    })
  }

  releaseAll(): void {
    for (const release of this.waiting) release()
  }
}
