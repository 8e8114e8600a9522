import type { ServerResponse } from 'node:http'
import type { Readable } from 'node:stream'
import { AppReply } from '../../middleware/pipeline/app-reply'
import { onClose } from '../../middleware/pipeline/on-close'
import { setStatus } from '../../middleware/pipeline/payload'
import { isEventStream } from '../../middleware/pipeline/streams'
import { applyHead } from './apply-head'
import { type Method, stayOutermost } from './stay-outermost'

export type Call = { name: string; method: Method; args: unknown[] }

/** No smaller than any stream's default buffer, so that replaying this much brings on a real 'drain'. */
const heldBytesLimit = 64 * 1024

/** The truth behind the `headersSent` that a hold shows to the app. */
export const headSent = (res: ServerResponse): boolean =>
  Object.hasOwn(res, 'headersSent') ? Reflect.get(Object.getPrototypeOf(res), 'headersSent', res) : res.headersSent

/**
 * Holds back what an app writes to a response until the hooks have run, then replays it.
 * To the app the response looks sent from its first write, as it would without the hold.
 */
export class ResponseHold {
  protected state: 'waiting' | 'holding' | 'released' | 'dropped' = 'waiting'
  protected calls: Call[] = []
  protected ended = false
  /** The app has written, whatever has become of it since. */
  hasAnswer = false
  private heldBytes = 0
  private sendingInstead = false
  private hasSentInstead = false
  private onLateEnd: (() => void) | undefined
  private readonly sources: Readable[] = []

  constructor(
    protected readonly res: ServerResponse,
    private readonly onAnswer: (reply: AppReply) => void,
  ) {
    for (const name of ['writeHead', 'flushHeaders', 'write', 'end']) this.intercept(name)
    this.pretend('headersSent', () => this.calls.length > 0)
    this.pretend('writableEnded', () => this.ended && this.calls.length > 0)
    res.on('pipe', (source) => (this.isDropped ? this.discard(source) : this.sources.push(source)))
  }

  get isHolding(): boolean {
    return this.state === 'holding'
  }

  get isDropped(): boolean {
    return this.state === 'dropped'
  }

  /** Lets the app's answer go out, with the status and headers of `reply`. */
  release(reply: AppReply): void {
    const { res, calls } = this
    this.state = 'released'
    this.calls = []
    if (!headSent(res)) {
      reply.applyHeaders(res)
      setStatus(res, reply.status)
    }
    let wantsMore = true
    for (const { name, method, args } of calls) {
      const result = method.apply(res, name === 'writeHead' ? [reply.status] : args)
      if (name === 'write' && result === false) wantsMore = false
    }
    if (calls.length > 0) flushEvents(res)
    if (wantsMore && this.heldBytes >= heldBytesLimit) res.emit('drain')
  }

  /** Steps aside, for an app that has returned without writing. */
  cancel(): void {
    this.state = 'released'
    this.calls = []
  }

  /** Forgets the app's answer, and ignores whatever more it writes. */
  drop(onLateEnd?: () => void): void {
    if (this.state === 'dropped') return
    const { res, calls } = this
    this.state = 'dropped'
    this.onLateEnd = onLateEnd
    this.calls = []
    for (const { args } of calls) acknowledge(args)
    for (const source of this.sources) this.discard(source)
    // A route that is still at work would otherwise throw from a timer or a callback, where nobody can catch.
    for (const name of ['setHeader', 'setHeaders', 'appendHeader', 'removeHeader']) {
      const method: Method = Reflect.get(res, name)
      Reflect.set(res, name, (...args: unknown[]) => (headSent(res) ? res : method.apply(res, args)))
    }
  }

  /** Writes in the app's place, through whatever middleware wraps the response. */
  instead<T>(write: () => T): T {
    this.sendingInstead = true
    this.hasSentInstead = true
    try {
      return write()
    } finally {
      this.sendingInstead = false
    }
  }

  protected intercept(name: string): void {
    stayOutermost(this.res, name, (method, args, isOutermost) => {
      if (this.state === 'waiting' || this.state === 'holding') return this.hold({ name, method, args })
      if (this.isDropped && isOutermost && !this.isForReplacement(name)) return this.ignore(name, args)
      const result = method.apply(this.res, args)
      if (name === 'write') flushEvents(this.res)
      return result
    })
  }

  protected hold(call: Call): unknown {
    const { name, args } = call
    if (this.ended) return this.ignore(name, args)
    if (name === 'writeHead') {
      if (this.calls.length > 0) throw alreadySent()
      // Node sends nothing before the first write either, so the hooks can wait for the body.
      applyHead(this.res, args)
      this.calls.push(call)
      return this.res
    }
    const chunk = typeof args[0] === 'function' ? undefined : (args[0] ?? undefined)
    if (chunk !== undefined) this.heldBytes += Buffer.byteLength(chunk as string | Uint8Array)
    this.calls.push(call)
    this.ended = name === 'end'
    if (this.state === 'waiting') this.answer(this.ended ? chunk : undefined, !this.ended)
    return name === 'write' ? this.heldBytes < heldBytesLimit : this.res
  }

  protected answer(body: unknown, piecewise: boolean): AppReply {
    this.state = 'holding'
    this.hasAnswer = true
    const reply = new AppReply(this.res, body, piecewise)
    reply.pinHeaders()
    this.onAnswer(reply)
    return reply
  }

  /** Middleware may finish later what was written in the app's place: it sends the head, or calls `res.end` anew. */
  private isForReplacement(name: string): boolean {
    if (this.sendingInstead) return true
    return this.hasSentInstead && (this.ended || (name === 'writeHead' && !headSent(this.res)))
  }

  /** The source lives until the response is over, since `stream.pipeline` would take the response down with it. */
  private discard(source: Readable): void {
    source.unpipe?.(this.res)
    onClose(this.res.req, this.res, () => {
      source.destroy?.()
      this.onLateEnd?.()
    })
  }

  private ignore(name: string, args: unknown[]): unknown {
    acknowledge(args)
    if (['end', 'send', 'json'].includes(name)) this.onLateEnd?.()
    return name === 'write' ? false : this.res
  }

  private pretend(name: 'headersSent' | 'writableEnded', already: () => boolean): void {
    const { res } = this
    const real = () => Reflect.get(Object.getPrototypeOf(res), name, res)
    Object.defineProperty(res, name, { configurable: true, get: () => already() || real() })
  }
}

/** The error that Node throws for a second answer. */
export const alreadySent = () =>
  Object.assign(new Error('Cannot set headers after they are sent to the client'), { code: 'ERR_HTTP_HEADERS_SENT' })

/** The compression middleware keeps events to itself until it is told to flush. */
export function flushEvents(res: ServerResponse & { flush?(): void }): void {
  if (res.flush && isEventStream(res.getHeader('content-type'))) res.flush()
}

function acknowledge(args: unknown[]): void {
  const callback = args.at(-1)
  if (typeof callback === 'function') process.nextTick(callback)
}
