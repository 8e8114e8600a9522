import { Readable } from 'node:stream'
import type { Dispatcher } from 'undici'
import type { Reply } from '../../pipeline/reply'
import { noAnswer, RemoteException } from '../remote-exception'
import type { CallHeaders } from './call'
import { whenAborted } from './deadline'
import type { OutboundCall } from './outbound-call'
import { decodeReply, isSuccess, ReceivedReply } from './received-reply'

type Controller = Dispatcher.DispatchController

/** How undici refuses a request that the caller got wrong. */
const mistakes = ['UND_ERR_INVALID_ARG', 'UND_ERR_NOT_SUPPORTED', 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH']

/** A short timeout is meant for the provider, and must not cut off a caller on a slow line. */
const leastWaitForReader = 60_000

/** Turns undici's events for one attempt into a Reply. */
export class Receiver implements Dispatcher.DispatchHandler {
  private controller: Controller | undefined
  private status = 0
  private headers: CallHeaders = {}
  private readonly chunks: Buffer[] = []
  private size = 0
  private stream: Readable | undefined
  private ended = false
  private unreadTimer: NodeJS.Timeout | undefined

  constructor(
    private readonly call: OutboundCall,
    private readonly pool: { load: number },
    private readonly resolve: (reply: Reply) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    pool.load++
    call.deadline.onAbort((reason) => {
      reject(reason)
      this.controller?.abort(reason as Error)
    })
  }

  onRequestStart(controller: Controller): void {
    // A call that ended while it waited for a connection is never written.
    this.call.deadline.throwIfAborted()
    this.controller = controller
    this.call.sent = true
  }

  onResponseStart(controller: Controller, status: number, headers: CallHeaders): void {
    if (status < 200) return
    this.status = status
    this.headers = headers
    const { responseType, anyStatus } = this.call.options
    if (responseType !== 'stream' || !(anyStatus || isSuccess(status))) return
    this.stream = this.openStream(controller)
    this.call.download = this.stream
    this.resolve(new ReceivedReply(status, headers, this.stream))
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (this.stream) {
      if (!this.stream.push(chunk)) this.waitForReader(controller)
      return
    }
    const { call } = this
    const limit = call.options.maxReplySize ?? call.policy.maxReplySize
    this.size += chunk.length
    if (this.size <= limit) this.chunks.push(chunk)
    else controller.abort(noAnswer(call, 'reply_too_large', `answered with over ${limit} bytes. Stream such a reply`))
  }

  onResponseEnd(): void {
    this.end()
    if (this.stream) {
      this.stream.push(null)
      return
    }
    const bytes = this.chunks.length === 1 ? (this.chunks[0] as Buffer) : Buffer.concat(this.chunks)
    try {
      this.resolve(decodeReply(this.call, this.status, this.headers, bytes))
    } catch (error) {
      this.reject(error)
    }
  }

  onResponseError(_controller: Controller, cause: NodeJS.ErrnoException): void {
    this.end()
    const error = this.explain(cause)
    if (this.stream) this.stream.destroy(error as Error)
    else this.reject(error)
  }

  private end(): void {
    if (!this.ended) this.pool.load--
    this.ended = true
    clearTimeout(this.unreadTimer)
  }

  /** undici's timeout rests while paused, so outsiders who never read could keep every connection for good. */
  private waitForReader(controller: Controller): void {
    const { call } = this
    controller.pause()
    if (!call.plan.relayed) return
    const millis = Math.max(call.timeout, leastWaitForReader)
    const giveUp = () => controller.abort(noAnswer(call, 'timeout', `has an answer that lay unread for ${millis} ms`))
    clearTimeout(this.unreadTimer)
    this.unreadTimer = setTimeout(giveUp, millis).unref()
  }

  private openStream(controller: Controller): Readable {
    const stream = new Readable({
      highWaterMark: 64 * 1024,
      read: () => {
        clearTimeout(this.unreadTimer)
        controller.resume()
      },
      destroy: (error, done) => {
        if (!this.ended) controller.abort(error ?? new Error('the reader closed the stream'))
        done(error)
      },
    })
    // Whoever reads the stream meets its error; until then, one must not be an uncaught exception.
    stream.on('error', () => {})
    const { signal } = this.call.options
    const stopListening = signal && whenAborted(signal, () => stream.destroy(signal.reason))
    return stopListening ? stream.once('close', stopListening) : stream
  }

  private explain(cause: NodeJS.ErrnoException): unknown {
    const { call } = this
    if (call.deadline.aborted) return call.deadline.reason
    if (cause instanceof RemoteException) return cause
    const code = String(cause.code ?? cause.name)
    if (mistakes.includes(code)) return new TypeError(`the call to ${call.label} is invalid: ${cause.message}`)
    if (code === 'UND_ERR_BODY_TIMEOUT') return noAnswer(call, 'timeout', `sent nothing for ${call.timeout} ms`)
    // The chassis has stopped, and another attempt would open the connections again.
    const isFinal = code === 'UND_ERR_DESTROYED'
    const problem = isFinal ? 'was cut off by the stop' : call.sent ? 'dropped the connection' : 'cannot be reached'
    const error = noAnswer(call, 'connection_failed', `${problem} (${code})`, { cause })
    if (isFinal) call.deadline.abort(error)
    return error
  }
}
