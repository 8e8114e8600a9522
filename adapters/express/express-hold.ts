import type { ServerResponse } from 'node:http'
import type { AppReply } from '../../middleware/pipeline/app-reply'
import { alreadySent, type Call, ResponseHold } from '../node/response-hold'

/** Holds `res.json` and `res.send` too, so that hooks see their argument rather than its bytes. */
export class ExpressHold extends ResponseHold {
  /** The `res.json` call that is on its way to `res.send`. */
  private serialising: Call | undefined
  private json: Call | undefined

  constructor(res: ServerResponse, onAnswer: (reply: AppReply) => void) {
    super(res, onAnswer)
    this.intercept('json')
    this.intercept('send')
  }

  override release(reply: AppReply): void {
    // A hook that had the value in hand may have changed it.
    if (this.json && reply.bodySeen) this.calls = [this.json]
    super.release(reply)
  }

  protected override hold(call: Call): unknown {
    const { name, method, args } = call
    if (name !== 'json' && name !== 'send') return super.hold(call)
    if (this.calls.length > 0) throw alreadySent()
    const [body] = args
    if (name === 'json') return this.serialise(call)
    const isText = typeof body === 'string'
    // Express hands anything else to `res.json`.
    if (!isText && body != null && !ArrayBuffer.isView(body)) return method.apply(this.res, args)
    if (body != null && !this.res.hasHeader('content-type')) {
      this.res.setHeader('Content-Type', isText ? 'text/html; charset=utf-8' : 'application/octet-stream')
    }
    this.json = this.serialising
    this.calls.push(call)
    this.ended = true
    this.answer((this.json ?? call).args[0], false)
    return this.res
  }

  /** Serialises at once, as Express does: the app may go on to change the value, or expect a throw. */
  private serialise(call: Call): unknown {
    this.serialising = call
    try {
      return call.method.apply(this.res, call.args)
    } finally {
      this.serialising = undefined
    }
  }
}
