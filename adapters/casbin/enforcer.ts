import { ConfigError } from '../../middleware/support/config-error'

/** What casbin's `newEnforcer` resolves to, described by shape so that casbin's typings need not be installed. */
export interface CasbinEnforcer {
  enforceEx(...request: unknown[]): Promise<unknown>
  enforceExSync(...request: unknown[]): unknown
  loadPolicy(): Promise<void>
  getModel(): object
}

export type Rule = readonly string[]

/** One definition of the model, such as `p` or `g2`, with its rules. */
export interface Assertion {
  readonly value: string
  readonly tokens: readonly string[]
  policy: Rule[]
  rm: RoleManager | undefined
}

export interface Model {
  /** By section (`r`, `p`, `g`, `e`, `m`), then by name. */
  model: Map<string, Map<string, Assertion>>
}

export interface RoleManager {
  getRoles(name: string, ...domain: string[]): Promise<string[]>
  hasLink(...names: string[]): Promise<boolean>
  syncedHasLink?(...names: string[]): boolean
}

export type MatcherFunction = (...values: unknown[]) => unknown

/** The members of casbin 5's enforcer that are relied on, some of which its typings call protected. */
export interface Enforcer extends CasbinEnforcer {
  model: Model
  readonly fm: { getFunctions(): Map<string, MatcherFunction> }
  readonly rmMap: Map<string, RoleManager>
  readonly eft: object
  readonly enabled: boolean
  readonly autoBuildRoleLinks: boolean
  buildRoleLinks(): Promise<void>
}

export function checkEnforcer(caller: string, given: CasbinEnforcer, hasDomain: boolean): Enforcer {
  const enforcer = given as Partial<Enforcer> | undefined
  if (typeof enforcer?.enforceExSync !== 'function' || !enforcer.model || !enforcer.fm || !enforcer.rmMap) {
    throw new ConfigError(`${caller} needs an enforcer of casbin 5. Write ${caller}(await newEnforcer(model, policy))`)
  }
  if (assertionOf(enforcer.model, 'r')?.tokens.length !== (hasDomain ? 4 : 3)) {
    throw new ConfigError(
      `${caller}: the model's request must be "r = sub, obj, act", or "r = sub, dom, obj, act" with the option domain`,
    )
  }
  return enforcer as Enforcer
}

export const assertionOf = ({ model }: Model, section: string) => model.get(section)?.get(section)

/** The definitions that hold rules. */
export const ruleHolders = ({ model }: Model): Assertion[] =>
  ['p', 'g'].flatMap((section) => [...(model.get(section)?.values() ?? [])])

/** A model with the same definitions, and lists of rules of its own. */
export function copyModel(original: Model): Model {
  const copyOf = (assertion: Assertion): Assertion => standIn(assertion, { policy: [...assertion.policy] })
  const copy: Model = Object.create(Object.getPrototypeOf(original))
  copy.model = new Map()
  for (const [section, named] of original.model) {
    copy.model.set(section, new Map([...named].map(([name, assertion]) => [name, copyOf(assertion)])))
  }
  return copy
}

/** An object that is `original` in all but the given members. Writing to it leaves the original alone. */
export function standIn<T extends object>(original: T, members: Partial<T>): T {
  return Object.assign(Object.create(original), members)
}

type Method = (...values: unknown[]) => unknown

/** Replaces a method on this one object, if it has it. Stand-ins for the object get the original. */
export function intercept(
  target: object,
  name: string,
  around: (original: Method, values: unknown[]) => unknown,
): void {
  const original: unknown = Reflect.get(target, name)
  if (typeof original !== 'function') return
  function value(this: object, ...values: unknown[]) {
    return this === target ? around(original as Method, values) : (original as Method).apply(this, values)
  }
  Object.defineProperty(target, name, { value, writable: true, configurable: true })
}
