export type Method = (...args: unknown[]) => unknown

/**
 * Wraps a method, and wraps it again whenever other middleware replaces it. A call therefore meets `around` first,
 * even when compression or a session store is mounted later.
 */
export function stayOutermost(
  target: object,
  name: string,
  around: (method: Method, args: unknown[], isOutermost: boolean) => unknown,
): void {
  const wrap = (method: Method): Method => {
    const wrapper: Method = (...args) => around(method, args, wrapper === outermost)
    return wrapper
  }
  let outermost = wrap(Reflect.get(target, name))
  Object.defineProperty(target, name, {
    configurable: true,
    get: () => outermost,
    set: (method: Method) => {
      outermost = wrap(method)
    },
  })
}
