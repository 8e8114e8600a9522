import { currentInvocation } from '../../pipeline/current'
import type { Invocation } from '../../pipeline/invocation'
import { ConfigError } from '../../support/config-error'
import { checkReferenceOptions, createProxy, type Invoke, type ReferenceOptions } from './reference'

/** Works as a standard decorator and under `experimentalDecorators`. */
export interface ReferenceDecorator {
  (value: undefined, context: { readonly kind: 'field' }): <Value>(initial: Value) => Value
  (prototype: object, name: string | symbol): void
}

/** A chassis, as a reference needs it. */
interface Binding {
  readonly invoke: Invoke
  readonly schemas: ReadonlySet<object>
}

// Registered, so that a decorator from a second installed copy finds the chassis of a request too.
const bindingKey = Symbol.for('combware.references')
type Bound = Invocation & { [bindingKey]?: Binding }

const holders = new WeakMap<object, Binding>()
const referenceGetters = new WeakSet<object>()

/** Fills a field with a proxy. It calls through the chassis that has the object in `schemas`, else the current one. */
export function RpcReference(options: ReferenceOptions): ReferenceDecorator {
  checkReferenceOptions('@RpcReference', options)
  const proxyFor = (owner: object) => createProxy(options, async (...call) => bindingOf(owner).invoke(...call))
  return ((target: object | undefined, context: string | symbol | { kind: string }, descriptor?: unknown) => {
    if (typeof context === 'object' ? context.kind !== 'field' : descriptor !== undefined) {
      throw new ConfigError('@RpcReference goes on a field, not on a method or an accessor')
    }
    if (typeof context !== 'object') return defineOnPrototype(target as object, context, proxyFor)
    return function (this: object) {
      return proxyFor(this)
    }
  }) as ReferenceDecorator
}

/** Ties the references of some schemas to a chassis. Returns the way to tie those of other objects, for one request. */
export function bindReferences(schemas: readonly object[], invoke: Invoke): (invocation: Invocation) => void {
  const binding: Binding = { invoke, schemas: new Set(schemas) }
  for (const schema of schemas) {
    holders.set(schema, binding)
    uncoverReferences(schema)
  }
  return (invocation: Bound) => {
    invocation[bindingKey] = binding
  }
}

function bindingOf(owner: object): Binding {
  const current = (currentInvocation() as Bound | undefined)?.[bindingKey]
  const binding = current?.schemas.has(owner) ? current : (holders.get(owner) ?? current)
  if (binding) return binding
  throw new ConfigError(
    `@RpcReference in ${owner.constructor.name} has no chassis. List the object in \`schemas\`, ` +
      'call it while a chassis with a `registry` serves a request, or use chassis.reference()',
  )
}

function defineOnPrototype(prototype: object, name: string | symbol, proxyFor: (owner: object) => unknown): void {
  function set(this: object, value: unknown) {
    Reflect.defineProperty(this, name, { value, writable: true, configurable: true })
  }
  function get(this: object) {
    const proxy = proxyFor(this)
    if (this !== prototype || typeof this === 'function') set.call(this, proxy)
    return proxy
  }
  referenceGetters.add(get)
  Object.defineProperty(prototype, name, { get, set, configurable: true })
}

/** With `useDefineForClassFields`, the field starts as an own `undefined` that hides the prototype's getter. */
function uncoverReferences(schema: object): void {
  for (let above = Object.getPrototypeOf(schema); above; above = Object.getPrototypeOf(above)) {
    for (const name of Reflect.ownKeys(schema)) {
      const getter = Object.getOwnPropertyDescriptor(above, name)?.get
      const hides = getter && referenceGetters.has(getter) && Reflect.get(schema, name) === undefined
      if (hides) Reflect.deleteProperty(schema, name)
    }
  }
}
