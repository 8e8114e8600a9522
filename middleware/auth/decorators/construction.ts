import { coverFields, coverLineage } from './enforcement'

export type Class = abstract new (...args: never[]) => unknown

const proxies = new WeakSet<Class>()

/** A stand-in for a class that sees each construction: the first moment at which an undecorated subclass shows itself. */
export function watchConstruction(target: Class, isStandard: boolean): Class {
  return isStandard ? proxyOf(target) : subclassOf(target)
}

function coverConcrete(concrete: Class): void {
  coverLineage(concrete.prototype)
  coverLineage(concrete)
}

/** Standard decorators define static fields on the stand-in, where a subclass would hide them from the class's own code. */
function proxyOf(target: Class): Class {
  if (proxies.has(target)) return target
  const proxy = new Proxy(target, {
    construct(_, args, concrete) {
      coverConcrete(concrete as Class)
      const instance = Reflect.construct(target, args, concrete)
      coverFields(instance)
      return instance
    },
  })
  proxies.add(proxy)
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
