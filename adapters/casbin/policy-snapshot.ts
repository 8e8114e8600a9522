import { assertionOf, type Enforcer, type Rule } from './enforcer'
import { PolicyView } from './policy-view'

const casbinFunction = /^(?:key(?:Match|Get)\d?|regexMatch|ipMatch|globMatch)$/

/** Both sigmas fold to one, because which of them `Σ` becomes depends on what follows it. */
export const fold = (text: string) => text.toLowerCase().replaceAll('ς', 'σ')

/** Leaves escapes alone: in a regular expression `\D` is the opposite of `\d`. */
const foldPattern = (pattern: string) => pattern.replace(/\\.|[^\\]+/gs, (run) => (run[0] === '\\' ? run : fold(run)))

/** One revision of a policy, with the views of it that decisions need. */
export class PolicySnapshot {
  readonly rules: readonly Rule[]
  readonly all: PolicyView
  readonly denials: PolicyView
  /** With objects and actions in lower case. */
  readonly foldedDenials: PolicyView
  /** The first rule that matches decides, so a deny rule yields to an allow rule above it. */
  readonly byPriority: boolean
  /** The members of resource groups (`g2, /Admin, restricted`) that are paths and have capitals. */
  readonly mixedCaseMembers: readonly string[]
  /** The user's own functions or role manager take part, so an answer may take time, and may change by itself. */
  readonly runsOwnCode: boolean
  readonly objectField: number
  readonly #actionField: number
  readonly #effectField: number
  #foldedAll: PolicyView | undefined

  constructor(private readonly enforcer: Enforcer) {
    const { model } = enforcer
    const { policy = [], tokens = [] } = assertionOf(model, 'p') ?? {}
    const requestTokens = assertionOf(model, 'r')?.tokens ?? []
    // A rule's field goes by the name of the request's, or else stands at the same place from the end.
    const fieldFor = (fromEnd: number) => {
      const named = tokens.indexOf(`p${requestTokens.at(fromEnd)?.slice(1)}`)
      return named >= 0 ? named : tokens.indexOf(tokens.filter((token) => token !== 'p_eft').at(fromEnd) ?? '')
    }
    this.objectField = fieldFor(-2)
    this.#actionField = fieldFor(-1)
    this.#effectField = tokens.indexOf('p_eft')

    this.rules = [...policy]
    const denies = (rule: Rule) => rule[this.#effectField] === 'deny'
    this.all = new PolicyView(enforcer, this.rules, (rule) => rule)
    this.denials = new PolicyView(enforcer, this.rules, (rule) => (denies(rule) ? rule : undefined))
    this.foldedDenials = new PolicyView(enforcer, this.rules, (rule) => (denies(rule) ? this.#fold(rule) : undefined))
    this.byPriority = /priority/i.test(assertionOf(model, 'e')?.value ?? '')

    const groups = [...(model.model.get('g')?.values() ?? [])]
    const members = groups.flatMap((group) => group.policy.map(([member = '']) => member))
    this.mixedCaseMembers = members.filter((member) => member.startsWith('/') && member !== fold(member))
    this.runsOwnCode =
      [...enforcer.fm.getFunctions().keys()].some((name) => !casbinFunction.test(name)) ||
      groups.some(({ rm }) => rm !== undefined && rm.constructor.name !== 'DefaultRoleManager')
  }

  get foldedAll(): PolicyView {
    this.#foldedAll ??= new PolicyView(this.enforcer, this.rules, (rule) => this.#fold(rule))
    return this.#foldedAll
  }

  #fold(rule: Rule): Rule {
    return rule.map((value, field) =>
      field === this.objectField || field === this.#actionField ? foldPattern(value) : value,
    )
  }
}
