import type { Invocation } from '../../pipeline/invocation'
import type { ServerInvocation } from '../../pipeline/server-invocation'

/**
 * Tells when a route of the app's ends after its timeout. The pipeline has dropped its answer by then, so `next()`
 * never settles. On Koa the sign is the promise of the later middleware; elsewhere, a try at answering.
 */
export function onLateAnswer(invocation: Invocation, listener: () => void): void {
  const { res, exchange } = invocation as ServerInvocation
  const downstream: Promise<void> | undefined = Reflect.get(exchange, 'downstream')
  if (downstream) return void downstream.then(listener, listener)

  let ends = 0
  for (const name of ['end', 'send', 'json']) {
    const method: unknown = Reflect.get(res, name)
    if (typeof method !== 'function') continue
    const value = (...args: unknown[]) => {
      // One `end` is the pipeline's own, for the failure.
      if (name !== 'end' || ++ends > 1) listener()
      return method.apply(res, args)
    }
    Object.defineProperty(res, name, { configurable: true, writable: true, value })
  }
}
