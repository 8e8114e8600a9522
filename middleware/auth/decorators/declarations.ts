import type { Requirement } from '../../pipeline/operation'

export type MemberName = string | symbol

/** What one class declares by itself: for the class as a whole, and by method. */
export interface Declarations {
  readonly ofClass: Requirement[]
  readonly ofMethods: Map<MemberName, Requirement[]>
}

// Registered, so that what a second installed copy declares is enforced. Static members have a record of their own.
const keys = { instance: Symbol.for('combware.requires'), static: Symbol.for('combware.requires.static') }

/** A standard decorator sees its class only through `context.metadata`, which needs this symbol. Node 20 lacks it. */
const metadataKey = Symbol.metadata ?? Symbol.for('Symbol.metadata')
if (!Symbol.metadata)
  Object.defineProperty(Symbol, 'metadata', { value: metadataKey, configurable: true, writable: true })

export const ownValue = (holder: unknown, key: MemberName): unknown =>
  holder ? Object.getOwnPropertyDescriptor(holder, key)?.value : undefined

/** The record to write to, on a prototype, a class or a class's metadata. */
export function declarationsOn(holder: object, side: keyof typeof keys): Declarations {
  if (!Object.hasOwn(holder, keys[side])) {
    Object.defineProperty(holder, keys[side], { value: { ofClass: [], ofMethods: new Map() } satisfies Declarations })
  }
  return ownValue(holder, keys[side]) as Declarations
}

export const declaresByItself = (instance: object) => Object.hasOwn(instance, keys.instance)

/** An object and its prototypes, the furthest first, without those of the language. */
export function lineageOf(holder: object | null): object[] {
  if (holder === null || holder === Function.prototype) return []
  const parent = Object.getPrototypeOf(holder)
  // The Object.prototype of any context, as under Jest, is known by this member.
  return parent === null && Object.hasOwn(holder, 'isPrototypeOf') ? [] : [...lineageOf(parent), holder]
}

/** Everything declared for a method, one list for each class, the furthest ancestor first. */
export function declaredFor(holder: object, name: MemberName) {
  const key = keys[typeof holder === 'function' ? 'static' : 'instance']
  const levels = lineageOf(holder).map((level) => {
    const metadata = ownValue(typeof level === 'function' ? level : ownValue(level, 'constructor'), metadataKey)
    return [ownValue(level, key), ownValue(metadata, key)].filter(Boolean) as Declarations[]
  })
  return {
    ofClass: levels.map((records) => records.flatMap((record) => record.ofClass)),
    ofMethod: levels.map((records) => records.flatMap((record) => record.ofMethods.get(name) ?? [])),
  }
}

/**
 * The rules that decorators put on a method and its class. The nearer replaces the further of the same kind, and
 * kinds add up. `@Public()` drops all that is further, and is itself dropped by anything nearer.
 */
export function requirementsOf(instance: object, methodName: MemberName): readonly Requirement[] {
  return byNearness(declaredFor(instance, methodName)).reduce((further, nearer) => {
    if (nearer.length === 0) return further
    if (nearer.some(isPublic)) return nearer
    const replaced = ['public', ...nearer.map(kindOf)]
    return [...further.filter((requirement) => !replaced.includes(kindOf(requirement))), ...nearer]
  }, [])
}

/** Methods are nearer than classes, except that a method's `@Public()` does not lift what a subclass adds. */
function byNearness({ ofClass, ofMethod }: ReturnType<typeof declaredFor>): Requirement[][] {
  const at = ofMethod.findLastIndex((level) => level.some(isPublic))
  const opened = ofMethod[at]
  if (!opened) return [...ofClass, ...ofMethod]
  const alongside = opened.filter((requirement) => !isPublic(requirement))
  return [opened.filter(isPublic), ...ofClass.slice(at + 1), alongside, ...ofMethod.slice(at + 1)]
}

const isPublic = (requirement: Requirement) => requirement.public

/** A decorator's requirement has one kind, which is its first member. */
const kindOf = (requirement: Requirement) => String(Object.keys(requirement)[0])
