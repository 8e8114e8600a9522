import type { Policy } from '../policy/policy'

const windowMillis = 60_000
/** The share of the newest call in the average. */
const smoothing = 0.2

/** How one instance has been doing, and whether it is isolated. */
export class InstanceHealth {
  averageMillis = 0
  failuresInARow = 0
  private isolatedAt: number | undefined
  private lastTrialAt = 0
  private windowStart = 0
  private calls = 0
  private failures = 0

  /** An isolated instance is usable again for one trial call in each period. */
  isUsable(policy: Policy): boolean {
    return this.isolatedAt === undefined || Date.now() - this.lastTrialAt >= policy.trialAfter
  }

  chosen(): void {
    if (this.isolatedAt !== undefined) this.lastTrialAt = Date.now()
  }

  /** Says so when this call has isolated the instance, or brought it back. */
  record(failed: boolean, millis: number, policy: Policy): 'isolated' | 'recovered' | undefined {
    const now = Date.now()
    if (now - this.windowStart >= windowMillis) this.startWindow(now)
    this.calls++
    if (failed) this.failures++
    this.failuresInARow = failed ? this.failuresInARow + 1 : 0
    // A quick refusal must not make an instance look fast.
    if (!failed || millis > this.averageMillis) {
      this.averageMillis += (millis - this.averageMillis) * (this.averageMillis === 0 ? 1 : smoothing)
    }

    if (this.isolatedAt === undefined) {
      if (!failed || !policy.isolates || !this.isFailing(policy)) return undefined
      this.isolatedAt = now
      this.lastTrialAt = now
      return 'isolated'
    }
    // A success this early is of a call that began before the isolation.
    if (failed || now - this.isolatedAt < Math.min(policy.minIsolation, policy.trialAfter)) return undefined
    this.isolatedAt = undefined
    this.startWindow(now)
    return 'recovered'
  }

  private isFailing({ isolateAfterFailures, isolateAtPercentage, isolationMinCalls }: Policy): boolean {
    if (this.calls < isolationMinCalls) return false
    if (isolateAfterFailures > 0 && this.failuresInARow >= isolateAfterFailures) return true
    return isolateAtPercentage > 0 && this.failures * 100 >= this.calls * isolateAtPercentage
  }

  private startWindow(now: number): void {
    this.windowStart = now
    this.calls = 0
    this.failures = 0
  }
}
