import { coverFields, coverLineage } from './enforcement'

export type Class = abstract new (...args: never[]) => unknown

/** The class that each stand-in was made for. */
const originals = new WeakMap<Class, Class>()

export const originalOf = (target: Class): Class => originals.get(target) ?? target

/** A stand-in for a class that sees each construction: the first moment at which an undecorated subclass shows itself. */
export function watchConstruction(target: Class, isStandard: boolean): Class {
  if (originals.has(target)) return target
  const standIn = isStandard ? proxyOf(target) : subclassOf(target)
  originals.set(standIn, target)
  return standIn
}

function coverConcrete(concrete: Class): void {
  coverLineage(concrete.prototype)
  coverLineage(concrete)
}

/** Standard decorators define static fields on the stand-in, where a subclass would hide them from the class's own code. */
function proxyOf(target: Class): Class {
  const proxy = new Proxy(target, {
    construct(_, args, concrete) {
      coverConcrete(concrete as Class)
      const instance = Reflect.construct(target, args, concrete)
      coverFields(instance)
      return instance
    },
  })
  target.prototype.constructor = proxy
  return proxy
}

/** Injectors look up a legacy class's reflect-metadata along its prototype chain, which a proxy would leave. */
function subclassOf(target: Class): Class {
  class Subclass extends (target as new (...args: unknown[]) => object) {
    constructor(...args: unknown[]) {
      coverConcrete(new.target)
      super(...args)
      coverFields(this)
    }
  }
  for (const key of ['name', 'length'] as const) Object.defineProperty(Subclass, key, { value: target[key] })
  return Subclass
}
