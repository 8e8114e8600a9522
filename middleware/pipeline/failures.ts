import { type Awaitable, andThen, attempt } from '../support/awaitable'
import { asFailure, failure, InvocationException } from './invocation-exception'
import type { FailureHandler } from './plugins'
import { isReply, type Reply, type ReplyHeaders, reply } from './reply'
import { undecodablePath } from './request-path'
import type { ServerInvocation } from './server-invocation'

/** Logs what was unexpected, and gives the reply for it. It never throws. */
export function replyToFailure(
  error: unknown,
  invocation: ServerInvocation,
  failureHandler: FailureHandler | undefined,
): Awaitable<Reply> {
  const standard = standardReply(error, invocation)
  if (!failureHandler) return standard
  return attempt(
    () => andThen(failureHandler(error, invocation), (custom) => (isReply(custom) ? custom : standard)),
    (thrown) => (thrown === error ? standard : standardReply(thrown, invocation)),
  )
}

/** Records a failure, and logs it unless it is deliberate or only means that the client has left. */
export function reportFailure(error: unknown, invocation: ServerInvocation): void {
  if (invocation.clientLeft && isDisconnect(error)) return
  if (invocation.error !== undefined && invocation.error === error) return
  invocation.error ??= error
  if (isExpected(deliberate(error))) return
  const { traceId, method, route } = invocation
  invocation.surroundings.logger.error({ err: error, traceId, method, route }, 'request failed')
  invocation.exchange.notify?.(error)
}

export function standardReply(error: unknown, invocation: ServerInvocation): Reply {
  const unknown = () => reply(500, { message: 'unknown error', code: 'internal_error', traceId: invocation.traceId })
  try {
    reportFailure(error, invocation)
    const exception = deliberate(error)
    if (!exception) return unknown()
    const { status, data, headers, message, code } = exception
    return reply(status, isExpected(exception) ? data : { message, code, traceId: invocation.traceId }, headers)
  } catch {
    // The error's own headers were invalid, or the logger threw.
    return unknown()
  }
}

const isExpected = (exception: InvocationException | undefined) =>
  exception !== undefined && (exception.status < 500 || exception.cause === undefined)

const disconnects = ['ECONNRESET', 'ECONNABORTED', 'EPIPE', 'ERR_STREAM_PREMATURE_CLOSE', 'HPE_INVALID_EOF_STATE']

function isDisconnect(error: unknown): boolean {
  const { code, cause } = (error ?? {}) as NodeJS.ErrnoException
  return isAbort(error) || isAbort(cause) || disconnects.includes(String(code))
}

const isAbort = (error: unknown) => (error as Error | undefined)?.name === 'AbortError'

interface HttpError {
  [asFailure]?(): InvocationException
  status?: unknown
  statusCode?: unknown
  expose?: unknown
  message?: unknown
  headers?: ReplyHeaders
  type?: unknown
}

/** What the client may see of an error. A mere `status`, as on a database client's error, is not enough. */
function deliberate(thrown: unknown): InvocationException | undefined {
  if (typeof thrown !== 'object' || thrown === null) return undefined
  // Work that ends on `invocation.signal`, at a stop or a timeout, fails for the signal's reason.
  const { cause } = thrown as Error
  const error: HttpError = isAbort(thrown) && cause instanceof InvocationException ? cause : thrown
  const own = error[asFailure]?.()
  const status = own ? own.status : error.status
  if (typeof status !== 'number' || !Number.isInteger(status) || status < 400 || status > 599) return undefined
  if (own) return own
  // How the hosts' own routers and body parsers refuse bad input.
  if (status === 400 && thrown instanceof URIError) return undecodablePath()
  if (status === 400 && thrown instanceof SyntaxError) return failure('bad_body', 'the body is not valid JSON')
  if (status === 413 && error.type === 'entity.too.large') return failure('body_too_large', 'the body is too large')
  // The marks of http-errors, which `ctx.throw` uses too.
  if (typeof error.expose !== 'boolean' || error.statusCode !== status) return undefined
  if (error.expose) return new InvocationException(status, String(error.message), { headers: error.headers })
  return new InvocationException(status, undefined, { headers: error.headers, cause: error })
}
