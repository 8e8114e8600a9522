import type { Requirement } from '../../pipeline/operation'
import { ConfigError } from '../../support/config-error'
import { checkOptions, is } from '../../support/options'
import { checkRequirement, listOf } from '../access/requirement'
import { type Class, originalOf, watchConstruction } from './construction'
import { declarationsOn, lineageOf, type MemberName } from './declarations'
import { coverAll, coverLineage, enforce, isClass, type Method } from './enforcement'

type Callable = (...args: never[]) => unknown

/** For a class or a method, as a standard decorator, under `experimentalDecorators`, or called as a function. */
export interface AccessDecorator {
  /** Called on a class or a function, it returns the guarded one. */
  <Target extends Callable | Class>(target: Target, context?: { readonly kind: 'class' | 'method' }): Target
  /** Called with a prototype (or a class, or any object) and a name, it guards that method in place. */
  (holder: object, name: string | symbol, descriptor?: { value?: Callable }): void
}

export interface RequiresOptions {
  /** Whether the caller needs all of the list, or any one. @default 'and' */
  logical?: 'and' | 'or'
}

export function RequiresRoles(roles: string | readonly string[], options?: RequiresOptions): AccessDecorator {
  return listDecorator('@RequiresRoles', 'roles', roles, options)
}

/** `{id}` in a permission takes the path parameter of that name, as one literal item. */
export function RequiresPermissions(
  permissions: string | readonly string[],
  options?: RequiresOptions,
): AccessDecorator {
  return listDecorator('@RequiresPermissions', 'permissions', permissions, options)
}

/** The caller is logged in. */
export const RequiresAuthentication = flagDecorator('@RequiresAuthentication', { authentication: true })

/** The caller is known. As there is no "remember me", that is the same as logged in. */
export const RequiresUser = flagDecorator('@RequiresUser', { user: true })

/** The caller is anonymous. On an operation, it lifts the default login. */
export const RequiresGuest = flagDecorator('@RequiresGuest', { guest: true })

/** Lifts the class's rules and, on an operation, the default login. It never lifts a URL rule. */
export const Public = flagDecorator('@Public', { public: true })

function listDecorator(label: string, kind: string, names: string | readonly string[], options: RequiresOptions = {}) {
  if (typeof options === 'string') throw new ConfigError(`${label} takes several names as a list: ['a', 'b']`)
  checkOptions(label, options, { logical: is.oneOf('and', 'or') })
  checkRequirement(label, { [kind]: names })
  return decoratorOf(label, { [kind]: listOf(names), ...options })
}

function flagDecorator(label: string, requirement: Requirement): () => AccessDecorator {
  return (...misplaced: unknown[]) => {
    if (misplaced.length > 0) throw new ConfigError(`${label} takes nothing, and needs its parentheses: ${label}()`)
    return decoratorOf(label, requirement)
  }
}

function decoratorOf(label: string, given: Requirement): AccessDecorator {
  return ((target: object, context?: MemberName | DecoratorContext, descriptor?: PropertyDescriptor) => {
    // A copy for each use, since one decorator may be kept in a constant and put on many methods.
    const requirement = Object.freeze({ ...given })
    const refuse = (name: unknown) => new ConfigError(`${label} on ${String(name)}: it goes on a class or a method`)
    if (typeof context === 'string' || typeof context === 'symbol') {
      const method = descriptor ? descriptor.value : Reflect.get(target, context)
      if (typeof method !== 'function') throw refuse(context)
      return decorateInPlace(target, context, method, requirement, descriptor)
    }
    if (typeof target !== 'function') throw refuse(context?.name ?? typeof target)
    if (context?.kind === 'method') return decorateStandard(label, target as Method, context, requirement)
    if (context && context.kind !== 'class') throw refuse(context.name)
    // A class that was compiled to a function shows itself by having methods.
    const hasMethods = lineageOf(target.prototype ?? null).flatMap(Object.getOwnPropertyNames).length > 1
    if (context || isClass(target) || hasMethods)
      return decorateClass(target as Class, requirement, context !== undefined)
    return enforce(target as Method, requirement)
  }) as AccessDecorator
}

function declare(holder: object, isStatic: boolean, name: MemberName, requirement: Requirement): void {
  const { ofMethods } = declarationsOn(holder, isStatic ? 'static' : 'instance')
  ofMethods.set(name, [...(ofMethods.get(name) ?? []), requirement])
}

function decorateStandard(
  label: string,
  method: Method,
  context: ClassMethodDecoratorContext,
  requirement: Requirement,
) {
  if (context.private) return enforce(method, requirement)
  if (!context.metadata)
    throw new ConfigError(`${label} needs decorator metadata. Compile with TypeScript 5.2 or later`)
  declare(context.metadata, context.static, context.name, requirement)
  if (!context.static) {
    context.addInitializer(function (this: unknown) {
      coverLineage(Object.getPrototypeOf(this))
    })
  }
  return enforce(method, requirement, context.name)
}

function decorateInPlace(
  holder: object,
  name: MemberName,
  method: Method,
  requirement: Requirement,
  descriptor: PropertyDescriptor | undefined,
): void {
  declare(holder, typeof holder === 'function', name, requirement)
  const value = enforce(method, requirement, name, holder)
  // The compiler defines the method from the descriptor afterwards.
  if (descriptor) descriptor.value = value
  Object.defineProperty(holder, name, { value, writable: true, configurable: true })
  coverLineage(holder)
}

function decorateClass(target: Class, requirement: Requirement, isStandard: boolean): Class {
  // On the stand-in that an earlier decorator made, this rule would count as a subclass's, and replace that one's.
  const original = originalOf(target)
  declarationsOn(original.prototype, 'instance').ofClass.push(requirement)
  declarationsOn(original, 'static').ofClass.push(requirement)
  const watched = watchConstruction(target, isStandard)
  coverAll(original.prototype)
  coverAll(isStandard ? watched : original)
  return watched
}
