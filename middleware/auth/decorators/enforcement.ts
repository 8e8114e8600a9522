import { currentInvocation, getSubject } from '../../pipeline/current'
import type { Requirement } from '../../pipeline/operation'
import { pathParamsOf } from '../access/path-params'
import { type Check, compileRequirements } from '../access/requirement'
import { declaredFor, declaresByItself, lineageOf, type MemberName, ownValue, requirementsOf } from './declarations'

export type Method = (this: unknown, ...args: unknown[]) => unknown

/** The rules of one wrapped function. They depend on the class that it is called on. */
class Enforcement {
  /** Written on this very function, so they hold even when it is called on a stranger. */
  private readonly own: Requirement[] = []
  private checks = new WeakMap<object, Check>()
  /** The object that holds the function, which stands in when it is called detached, as routers do. */
  home: object | undefined

  constructor(private readonly name: MemberName | undefined) {}

  /** Takes note of a change in the rules. */
  update(own?: Requirement): void {
    if (own) this.own.push(own)
    this.checks = new WeakMap()
  }

  checkFor(self: unknown): Check {
    const { home } = this
    const isKin = Object(self) === self && (!home || Object.prototype.isPrototypeOf.call(home, self as object))
    const holder = isKin ? (self as object) : (home ?? this)
    // Instances of one class have the same rules, unless one was given its own.
    const isPlainInstance = isKin && home && typeof holder !== 'function' && !declaresByItself(holder)
    const key = isPlainInstance ? Object.getPrototypeOf(holder) : holder
    const check = this.checks.get(key) ?? compileRequirements(this.requirementsOn(holder))
    this.checks.set(key, check)
    return check
  }

  private requirementsOn(holder: object): Requirement[] {
    if (this.name === undefined) return this.own
    const declared = declaredFor(holder, this.name).ofMethod.flat()
    return [...requirementsOf(holder, this.name), ...this.own.filter((own) => !declared.includes(own))]
  }
}

const enforcements = new WeakMap<object, Enforcement>()
const coveredHolders = new WeakSet<object>()

function wrap(method: Method, name: MemberName | undefined, home?: object): Method {
  const enforcement = new Enforcement(name)
  enforcement.home = home
  const isAsync = Reflect.get(method, Symbol.toStringTag) === 'AsyncFunction'
  const { guarded } = {
    guarded(this: unknown, ...args: unknown[]) {
      try {
        enforcement.checkFor(this)(getSubject(), pathParamsOf(currentInvocation(), args[0]))
      } catch (refusal) {
        if (isAsync) return Promise.reject(refusal)
        throw refusal
      }
      return method.apply(this, args)
    },
  }
  // Express reads `length`, and other decorators leave marks on the function.
  Object.defineProperties(guarded, Object.getOwnPropertyDescriptors(method))
  enforcements.set(Object.setPrototypeOf(guarded, Object.getPrototypeOf(method)), enforcement)
  return guarded
}

/** A function that checks `requirement` before it calls `method`. Without a name it belongs to no class. */
export function enforce(method: Method, requirement: Requirement, name?: MemberName, home?: object): Method {
  const known = enforcements.get(method)
  const guarded = name !== undefined && known && known.home === home ? method : wrap(method, name, home)
  enforcements.get(guarded)?.update(requirement)
  return guarded
}

/** Makes each method that `holder` has or inherits check the rules of `holder`. */
export function coverAll(holder: object): void {
  const methods = new Map(lineageOf(holder).flatMap(methodsOf))
  for (const [name, method] of methods) cover(holder, name, method)
}

/** Covers the overriding methods of subclasses, which no decorator sees until there is an instance. */
export function coverLineage(holder: object): void {
  if (coveredHolders.has(holder)) return
  coveredHolders.add(holder)
  for (const level of lineageOf(holder)) coverOwn(level, methodsOf(level))
}

/** Covers arrow functions in an instance's fields, which is how controllers are often written. */
export function coverFields(instance: object): void {
  const isArrow = (field: Method) => !field.prototype && Object.keys(field).length === 0
  coverOwn(
    instance,
    methodsOf(instance).filter(([, field]) => isArrow(field)),
  )
}

function coverOwn(holder: object, methods: [MemberName, Method][]): void {
  for (const [name, method] of methods) if (requirementsOf(holder, name).length > 0) cover(holder, name, method)
}

function cover(holder: object, name: MemberName, method: Method): void {
  const known = Object.hasOwn(holder, name) ? enforcements.get(method) : undefined
  if (known && (known.home ?? holder) === holder) {
    known.home = holder
    known.update()
  } else {
    Object.defineProperty(holder, name, { value: wrap(method, name, holder), writable: true, configurable: true })
  }
}

export const isClass = (value: object) => /^class\b/.test(Function.prototype.toString.call(value))

/** Methods under symbols are left alone: the language and tools call them, as `util.inspect` does. */
function methodsOf(holder: object): [MemberName, Method][] {
  return Object.getOwnPropertyNames(holder).flatMap((name) => {
    const value = ownValue(holder, name)
    return name !== 'constructor' && typeof value === 'function' && !isClass(value) ? [[name, value as Method]] : []
  })
}
