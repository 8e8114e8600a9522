import { asFailure, type InvocationException } from '../pipeline/invocation-exception'
import { refusal } from '../pipeline/refusal'
import { type Reply, reply } from '../pipeline/reply'

/** The ways in which a call fails without a usable answer, each with the status that stands for it. */
const statusWithoutAnswer = {
  rate_limited: 429,
  connection_failed: 502,
  bad_reply: 502,
  reply_too_large: 502,
  no_contract: 502,
  no_instance: 503,
  circuit_open: 503,
  overloaded: 503,
  timeout: 504,
} as const

/** `error_status` when the other service answered with a status outside 2xx; otherwise why there is no answer. */
export type RemoteFailureCode = 'error_status' | keyof typeof statusWithoutAnswer

/** A failed call. Left uncaught it becomes a 502, or a 504 for a timeout, that tells nothing of the other service. */
export class RemoteException extends Error {
  override readonly name = 'RemoteException'
  /** The status of the answer, or the one that stands for `code`. */
  readonly status: number
  readonly #reply: Reply

  constructor(
    message: string,
    readonly code: RemoteFailureCode,
    answer: Reply,
    options?: { cause?: unknown },
  ) {
    super(message, options)
    this.status = answer.status
    this.#reply = answer
  }

  // Getters, so that a logger which lists an error's members does not write out another service's body or cookies.

  /** The decoded body of the answer, or `{ message, code }` when there was none. */
  get data(): unknown {
    return this.#reply.body
  }

  /** The answer with its headers. */
  get reply(): Reply {
    return this.#reply
  }

  /** It needs no stack, since this error is the one that is logged. */
  [asFailure](): InvocationException {
    return this.code === 'timeout'
      ? refusal('upstream_timeout', 'another service did not answer in time', { cause: this })
      : refusal('upstream_failed', 'a call to another service failed', { cause: this })
  }
}

/** Who was called. It holds no path or query, since those may carry secrets. */
interface Callee {
  readonly label: string
}

export function errorStatus({ label }: Callee, answer: Reply): RemoteException {
  return new RemoteException(`${label} answered ${answer.status}`, 'error_status', answer)
}

export function noAnswer(
  { label }: Callee,
  code: keyof typeof statusWithoutAnswer,
  problem: string,
  options?: { cause?: unknown },
): RemoteException {
  const message = `${label} ${problem}`
  return new RemoteException(message, code, reply(statusWithoutAnswer[code], { message, code }), options)
}

/** Timeouts that came while the caller's own upload had stalled. */
export const stalledUploads = new WeakSet<RemoteException>()

/** Whether a failure tells of the other side's health, and not of the caller, the registry or one reply. */
export function isOutage(error: unknown): boolean {
  if (!(error instanceof RemoteException)) return false
  return error.code === 'connection_failed' || (error.code === 'timeout' && !stalledUploads.has(error))
}
