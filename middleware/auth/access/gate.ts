import type { Invocation } from '../../pipeline/invocation'
import type { Operation } from '../../pipeline/operation'
import type { Reply } from '../../pipeline/reply'
import type { Subject } from '../../pipeline/subject'
import { type Awaitable, andThen, isThenable } from '../../support/awaitable'
import type { Step } from '../urls/chain'
import { guardedSpellings } from '../urls/guarded-spellings'
import type { RuleTable, UrlRule } from '../urls/rule-table'
import type { Authenticator } from './authenticator'
import { compileOperation, liftsDefaultLogin, type OperationAccess } from './operation-access'
import { keepPathParams } from './path-params'
import { listOf, needsLogin } from './requirement'
import { checkLogin } from './subjects'

/** Everything that a caller of an operation may be asked for. */
export interface OperationRequirements {
  login: boolean
  roles: string[]
  permissions: string[]
}

/** Decides each request: who calls, then the URL rules or the default login, then the operation's own rules. */
export class Gate {
  private readonly operations = new Map<Operation, OperationAccess>()

  constructor(
    private readonly rules: RuleTable,
    private readonly authenticator: Authenticator,
    private readonly basicByDefault: boolean,
  ) {}

  prepare(operations: readonly Operation[]): void {
    for (const operation of operations) this.accessTo(operation)
  }

  admit(invocation: Invocation): Awaitable<Reply | undefined> {
    const rules = this.rulesFor(invocation)
    // An earlier filter has vouched for the caller, or the route reads its own credentials.
    const { subject, operation } = invocation
    if (subject.isAuthenticated || (operation?.alwaysOpen && operation.schemaId === 'auth')) {
      return this.decide(invocation, rules, subject)
    }
    const acceptsBasic = rules.every((rule) => rule?.acceptsBasic ?? this.basicByDefault)
    const found = this.authenticator.identify(invocation, acceptsBasic)
    return isThenable(found)
      ? found.then((late) => this.decide(invocation, rules, late))
      : this.decide(invocation, rules, found)
  }

  requirementsFor(operation: Operation): OperationRequirements {
    const rule = operation.alwaysOpen ? undefined : this.rules.ruleFor(operation.method, operation.path)
    const all = [...(rule?.requirementsFor(operation.method) ?? []), ...operation.requires]
    const named = (key: 'roles' | 'permissions') => [...new Set(all.flatMap((each) => listOf(each[key])))]
    const login = all.some(needsLogin) || (!rule && !liftsDefaultLogin(operation))
    return { login, roles: named('roles'), permissions: named('permissions') }
  }

  /** The rule of each spelling, once. `undefined` stands for the default. */
  private rulesFor(invocation: Invocation): (UrlRule | undefined)[] {
    const rules: (UrlRule | undefined)[] = []
    for (const path of guardedSpellings(invocation)) {
      const rule = this.rules.ruleFor(invocation.method, path)
      if (!rules.includes(rule)) rules.push(rule)
    }
    return rules
  }

  private decide(invocation: Invocation, rules: readonly (UrlRule | undefined)[], subject: Subject) {
    invocation.subject = subject
    const { operation } = invocation
    const access = operation && this.accessTo(operation)
    if (rules.includes(undefined) && !access?.liftsDefaultLogin) checkLogin(subject)
    const stepsOf = (rule: UrlRule | undefined) => (operation?.alwaysOpen ? rule?.openSteps : rule?.steps) ?? []
    const steps = rules.length === 1 ? stepsOf(rules[0]) : rules.flatMap(stepsOf)
    return andThen(run(steps, invocation), (answer) => {
      if (answer || !access) return answer
      keepPathParams(invocation)
      access.check(invocation.subject, invocation.params)
      return undefined
    })
  }

  private accessTo(operation: Operation): OperationAccess {
    const known = this.operations.get(operation)
    if (known) return known
    const access = compileOperation(operation)
    this.operations.set(operation, access)
    return access
  }
}

function run(steps: readonly Step[], invocation: Invocation, from = 0): Awaitable<Reply | undefined> {
  for (let at = from; at < steps.length; at++) {
    const result = steps[at]?.(invocation)
    if (isThenable(result)) return result.then((answer) => answer || run(steps, invocation, at + 1))
    if (result) return result
  }
  return undefined
}
