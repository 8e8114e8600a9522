import { failure } from './invocation-exception'

/** A `failure` for the hot path under overload. It has no stack trace, which is most of what an error costs. */
export const refusal: typeof failure = (code, message, options) => {
  const { stackTraceLimit } = Error
  Reflect.set(Error, 'stackTraceLimit', 0)
  try {
    return failure(code, message, options)
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  }
}
