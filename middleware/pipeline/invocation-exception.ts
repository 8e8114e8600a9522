import { STATUS_CODES } from 'node:http'
import { type FailureCode, failureStatus } from './failure-codes'
import type { ReplyHeaders } from './reply'

export interface InvocationExceptionOptions {
  /** The `code` beside a message. @default the status text in snake case, such as 'not_found' */
  code?: string
  /** Sent with the failure. */
  headers?: ReplyHeaders
  /** Never sent. With a status of 500 or more it is logged. */
  cause?: unknown
}

/** An error with this method says what the client should see of it. Registered, so that every installed copy agrees. */
export const asFailure: unique symbol = Symbol.for('combware.asFailure')

/** A failure that the client is meant to see. Text becomes `{ message, code }`; other data is the body as it is. */
export class InvocationException extends Error {
  override readonly name: string = 'InvocationException'
  readonly status: number
  readonly code: string
  readonly data: unknown
  readonly headers: ReplyHeaders | undefined
  /** Tells the hosts' own error middleware that the message is fit for clients. */
  readonly expose = true

  constructor(status: number, messageOrData?: unknown, options: InvocationExceptionOptions = {}) {
    const reason = STATUS_CODES[status] ?? 'Error'
    const given = messageOrData ?? reason
    super(typeof given === 'string' ? given : reason, 'cause' in options ? { cause: options.cause } : undefined)
    this.status = status
    this.code = options.code ?? (status === 500 ? 'internal_error' : reason.toLowerCase().replace(/\W+/g, '_'))
    this.data = typeof given === 'string' ? { message: given, code: this.code } : given
    this.headers = options.headers
  }

  [asFailure](): InvocationException {
    return this
  }
}

/** One of combware's own failures. `details` are further members of the body. */
export function failure(
  code: FailureCode,
  message: string,
  { details, ...options }: Omit<InvocationExceptionOptions, 'code'> & { details?: object } = {},
): InvocationException {
  const exception = new InvocationException(failureStatus[code], message, { ...options, code })
  Object.assign(exception.data as object, details)
  return exception
}
