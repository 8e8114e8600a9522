import { AsyncLocalStorage } from 'node:async_hooks'
import type { IncomingMessage } from 'node:http'
import type { Invocation } from './invocation'
import { anonymous, type Subject } from './subject'

// Registered symbols, so that a decorator or a guard from a second installed copy sees the same request.
const storageKey = Symbol.for('combware.storage')
const invocationKey = Symbol.for('combware.invocation')

const registry = globalThis as { [storageKey]?: AsyncLocalStorage<Invocation> }
registry[storageKey] ??= new AsyncLocalStorage()
const storage = registry[storageKey]

type Marked = IncomingMessage & { [invocationKey]?: Invocation }

/** The request that the calling code is serving, if any. */
export function currentInvocation(): Invocation | undefined {
  return storage.getStore()
}

/** The caller of the current request. Outside a request it is anonymous, and every check refuses. */
export function getSubject(): Subject {
  return storage.getStore()?.subject ?? anonymous
}

/** The invocation of a request that has passed combware, for code that has lost the async context. */
export function invocationOf(req: IncomingMessage): Invocation | undefined {
  return (req as Marked)[invocationKey]
}

export function runAs<T>(invocation: Invocation, work: () => T): T {
  return storage.run(invocation, work)
}

/** Runs work that outlives the request, such as a start-up or a timer, as nobody's. */
export function runDetached<T>(work: () => T): T {
  return storage.run(undefined as unknown as Invocation, work)
}

export function attach(invocation: Invocation): void {
  const { req } = invocation
  ;(req as Marked)[invocationKey] = invocation
  if (!req.headers['content-length'] && !req.headers['transfer-encoding']) return
  // Body events fire in the socket's context, so a parser that calls on from one would lose the invocation.
  const emit = req.emit as (...args: unknown[]) => boolean
  req.emit = (...args: unknown[]) => storage.run(invocation, () => emit.apply(req, args))
}
