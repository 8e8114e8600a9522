import { setImmediate as nextTurn } from 'node:timers/promises'
import { copyModel, type Enforcer, intercept, type Model, type Rule, ruleHolders, standIn } from './enforcer'

/**
 * casbin empties its policy and then fills it, so that meanwhile allow and deny rules are missing alike, and after a
 * failure they stay missing. This makes the enforcer's own load methods, which its watcher calls too, fill a copy.
 */
export class AsideLoader {
  /** Set while new rules are in place but their role links are not. It never rejects. */
  swapping: Promise<unknown> | undefined
  #lastLoad: Promise<unknown> = Promise.resolve()
  #waitingReload: Promise<unknown> | undefined

  constructor(
    private readonly enforcer: Enforcer,
    private readonly revision: () => number,
  ) {
    // A burst of notices needs one more load, not one each.
    intercept(enforcer, 'loadPolicy', (original) => {
      this.#waitingReload ??= this.#enqueue((aside) => original.call(aside))
      return this.#waitingReload
    })
    for (const name of ['loadFilteredPolicy', 'loadIncrementalFilteredPolicy']) {
      intercept(enforcer, name, (original, values) => {
        this.#waitingReload = undefined
        return this.#enqueue((aside) => original.apply(aside, values))
      })
    }
  }

  #enqueue(fill: (aside: Enforcer) => unknown): Promise<unknown> {
    const load: Promise<unknown> = this.#lastLoad.then(() => {
      if (this.#waitingReload === load) this.#waitingReload = undefined
      return this.#load(fill)
    })
    this.#lastLoad = load.catch(() => {})
    return load
  }

  async #load(fill: (aside: Enforcer) => unknown): Promise<unknown> {
    for (;;) {
      const before = this.revision()
      const model = copyModel(this.enforcer.model)
      const result = await fill(standIn(this.enforcer, { model, autoBuildRoleLinks: false }))
      // casbin's own role manager relinks in microtasks. Begun on a fresh turn, no request can come in between.
      await nextTurn()
      // What was read may predate an edit made meanwhile, and would bring a revoked right back.
      if (this.revision() !== before) continue
      await this.#swap(model)
      return result
    }
  }

  async #swap(loaded: Model): Promise<void> {
    const rulesOf = (model: Model) => ruleHolders(model).map(({ policy }) => policy)
    const previous = rulesOf(this.enforcer.model)
    const swap = this.#adopt(rulesOf(loaded)).catch(async (error) => {
      await this.#adopt(previous)
      throw error
    })
    const done = () => {
      this.swapping = undefined
    }
    this.swapping = swap.then(done, done)
    await swap
  }

  async #adopt(rules: Rule[][]): Promise<void> {
    for (const [index, holder] of ruleHolders(this.enforcer.model).entries()) holder.policy = rules[index] ?? []
    if (this.enforcer.autoBuildRoleLinks) await this.enforcer.buildRoleLinks()
  }
}
