import { isThenable } from '../../middleware/support/awaitable'
import { assertionOf, copyModel, type Enforcer, type Rule, standIn } from './enforcer'

/** casbin's answer, and the place in the policy of the rule that gave it, if one did. */
export interface Verdict {
  readonly allowed: boolean
  readonly rank: number | undefined
}

/** Asks casbin, with the enforcer's model, roles and functions, about a selection or a rewriting of its rules. */
export class PolicyView {
  readonly #ranks = new Map<Rule, number>()
  readonly #waiting: Enforcer
  readonly #immediate: Enforcer

  /** `rewrite` gives the rule to put in the place of each, or nothing to leave it out. */
  constructor(enforcer: Enforcer, rules: readonly Rule[], rewrite: (rule: Rule) => Rule | undefined) {
    const model = copyModel(enforcer.model)
    const policy: Rule[] = []
    for (const [rank, original] of rules.entries()) {
      const rule = rewrite(original)
      if (!rule) continue
      policy.push(rule)
      this.#ranks.set(rule, rank)
    }
    Object.assign(assertionOf(model, 'p') ?? {}, { policy })
    for (const links of model.model.get('g')?.values() ?? []) {
      const { rm } = links
      if (!rm?.syncedHasLink) continue
      const syncedHasLink = refusingPromises('syncedHasLink', rm.syncedHasLink.bind(rm))
      links.rm = standIn(rm, { hasLink: rm.hasLink.bind(rm), syncedHasLink })
    }
    const functions = new Map([...enforcer.fm.getFunctions()].map(([name, fn]) => [name, refusingPromises(name, fn)]))
    this.#waiting = standIn(enforcer, { model })
    this.#immediate = standIn(enforcer, { model, fm: { getFunctions: () => functions } })
  }

  get isEmpty(): boolean {
    return this.#ranks.size === 0
  }

  /** Throws if a function of the matcher or the role manager is asynchronous. */
  askNow(request: readonly string[]): Verdict {
    return this.#verdictOf(this.#immediate.enforceExSync(...request))
  }

  ask(request: readonly string[]): Promise<Verdict> {
    return this.#waiting.enforceEx(...request).then((answer) => this.#verdictOf(answer))
  }

  /** An enforcer that is switched off answers a bare `true`. */
  #verdictOf(answer: unknown): Verdict {
    const [allowed, rule] = Array.isArray(answer) ? answer : [answer]
    return { allowed: allowed === true, rank: this.#ranks.get(rule) }
  }
}

/** To casbin's synchronous matcher a promise is truthy, so `isOwner(r.sub) && …` would let everybody in. */
function refusingPromises<Values extends unknown[], Result>(name: string, fn: (...values: Values) => Result) {
  return (...values: Values): Result => {
    const result = fn(...values)
    if (!isThenable(result)) return result
    result.then(undefined, () => {})
    throw new TypeError(`casbin's ${name} returned a promise, but this decision is synchronous`)
  }
}
