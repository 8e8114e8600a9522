import { LRUCache } from 'lru-cache'
import type { PolicySnapshot } from './policy-snapshot'

export interface CacheOptions {
  /**
   * How many decisions are kept. Any change of the policy drops them all; 0 keeps none.
   * @default 10000, or 0 if the enforcer has a function or a role manager of your own
   */
  cacheSize?: number
}

const defaultSize = 10_000
const maxKeyLength = 512

/** The decisions made under the latest policy. */
export class DecisionCache<Decision extends boolean | string> {
  #policy: PolicySnapshot | undefined
  #decisions: LRUCache<string, Decision> | undefined

  constructor(private readonly size: number | undefined) {}

  get(policy: PolicySnapshot, key: string): Decision | undefined {
    if (policy !== this.#policy) {
      const max = this.size ?? (policy.runsOwnCode ? 0 : defaultSize)
      this.#policy = policy
      this.#decisions = max > 0 ? new LRUCache({ max }) : undefined
    }
    return this.#decisions?.get(key)
  }

  set(policy: PolicySnapshot, key: string, decision: Decision): void {
    if (policy === this.#policy && key.length <= maxKeyLength) this.#decisions?.set(key, decision)
  }
}
