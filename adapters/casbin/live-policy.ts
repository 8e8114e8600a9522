import { isThenable } from '../../middleware/support/awaitable'
import { type Enforcer, intercept, ruleHolders } from './enforcer'
import { AsideLoader } from './load-aside'
import { PolicySnapshot } from './policy-snapshot'

/** The changes that leave every list of rules the same array, of the same length. */
const modelEdits = ['updatePolicy', 'addDef', 'sortPoliciesBySubjectHierarchy']
const linkEdits = ['addLink', 'deleteLink', 'clear', 'addMatchingFunc', 'addDomainMatchingFunc', 'addDomainHierarchy']

const policies = new WeakMap<Enforcer, LivePolicy>()

/** The one follower of an enforcer, shared by all realms and filters that use it. */
export function livePolicyOf(enforcer: Enforcer): LivePolicy {
  const policy = policies.get(enforcer) ?? new LivePolicy(enforcer)
  policies.set(enforcer, policy)
  return policy
}

/**
 * Follows an enforcer, which has no change events. Most edits replace or lengthen a list of rules, which a few
 * comparisons show, whoever made them and however many rules there are. The rest are intercepted.
 */
export class LivePolicy {
  readonly #loader: AsideLoader
  readonly #intercepted = new WeakSet<object>()
  #isUnchanged = () => false
  #revision = 0
  #snapshot: PolicySnapshot | undefined

  constructor(private readonly enforcer: Enforcer) {
    this.#loader = new AsideLoader(enforcer, () => this.revision)
    for (const name of ['sortPolicies', 'setRoleManager', 'setNamedRoleManager']) this.#noticeCalls(enforcer, name)
  }

  get revision(): number {
    if (!this.#isUnchanged()) this.#beginRevision()
    return this.#revision
  }

  /** The policy as it is now. There is a new one after every change. */
  get snapshot(): PolicySnapshot {
    if (!this.#isUnchanged()) this.#beginRevision()
    this.#snapshot ??= new PolicySnapshot(this.enforcer)
    return this.#snapshot
  }

  /** Set while nothing can be decided. Only a role manager that waits for I/O lets a request see that. */
  get swapping(): Promise<unknown> | undefined {
    return this.#loader.swapping
  }

  #beginRevision(): void {
    const { enforcer } = this
    const { model, eft, enabled } = enforcer
    const functions = enforcer.fm.getFunctions()
    const functionCount = functions.size
    const lists = ruleHolders(model).map((holder) => {
      return { holder, rules: holder.policy, length: holder.policy.length, roleManager: holder.rm }
    })
    this.#isUnchanged = () =>
      enforcer.model === model &&
      enforcer.eft === eft &&
      enforcer.enabled === enabled &&
      functions.size === functionCount &&
      lists.every(
        ({ holder, rules, length, roleManager }) =>
          holder.policy === rules && rules.length === length && holder.rm === roleManager,
      )
    this.#revision++
    this.#snapshot = undefined

    this.#noticeEdits(model, modelEdits)
    for (const manager of [...enforcer.rmMap.values(), ...lists.flatMap(({ roleManager }) => roleManager ?? [])]) {
      this.#noticeEdits(manager, linkEdits)
    }
  }

  #noticeEdits(target: object, names: readonly string[]): void {
    if (this.#intercepted.has(target)) return
    this.#intercepted.add(target)
    for (const name of names) this.#noticeCalls(target, name)
  }

  #noticeCalls(target: object, name: string): void {
    const changed = () => {
      this.#isUnchanged = () => false
    }
    intercept(target, name, (original, values) => {
      changed()
      const result = original.apply(target, values)
      if (isThenable(result)) result.then(changed, changed)
      return result
    })
  }
}
