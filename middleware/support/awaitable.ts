/** A value, or a promise of it. Keeping synchronous steps out of promises is what makes the pipeline cheap. */
export type Awaitable<T> = T | PromiseLike<T>

export function isThenable<T>(value: Awaitable<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function'
}

/** `await`, without the promise when the value is already there. */
export function andThen<T, R>(value: Awaitable<T>, step: (value: T) => Awaitable<R>): Awaitable<R> {
  return isThenable(value) ? value.then(step) : step(value)
}

/** `try` and `catch` over work that may throw or reject. */
export function attempt<T>(work: () => Awaitable<T>, recover: (error: unknown) => Awaitable<T>): Awaitable<T> {
  let result: Awaitable<T>
  try {
    result = work()
  } catch (error) {
    return recover(error)
  }
  return isThenable(result) ? result.then(undefined, recover) : result
}
