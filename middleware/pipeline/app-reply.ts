import type { ClientRequest, ServerResponse } from 'node:http'
import { type HeaderValue, isStream, PendingReply } from './reply'

/** What the host app answered. While its body stands, the host sends it in its own way, byte for byte. */
export class AppReply extends PendingReply {
  /** Someone has had the body in hand, and so may have changed it in place. */
  bodySeen = false
  bodyReplaced = false
  /** By lower-case name. */
  private pinned: Map<string, [name: string, value: HeaderValue]> | undefined

  constructor(
    private readonly res: ServerResponse,
    body: unknown,
    /** The app writes to the response piece by piece, so there is no body to show. */
    private readonly piecewise = false,
  ) {
    super(res.statusCode, body, res)
  }

  override get body(): unknown {
    this.bodySeen = true
    return super.body
  }

  override set body(value: unknown) {
    const previous = super.body
    if (value === previous && !this.piecewise) return
    // These described the old body. Those that a hook has set are meant for the new one.
    const stale = ['content-length', 'etag', 'transfer-encoding', 'trailer']
    if (!isStream(value)) stale.push('content-range')
    if (!isStream(value) && !(value instanceof Uint8Array)) stale.push('content-encoding')
    if (isData(value) && !isData(previous)) stale.push('content-type')
    for (const name of stale) if (!this.hasChanged(name) && this.res.hasHeader(name)) this.removeHeader(name)
    this.bodyReplaced = true
    super.body = value
  }

  /** Keeps the headers as they are now, whatever the app does to the response while its answer is held. */
  pinHeaders(): void {
    // Node has had this method on responses since 15.13, but its typings have it on requests only.
    const names = (this.res as unknown as ClientRequest).getRawHeaderNames?.() ?? this.res.getHeaderNames()
    this.pinned = new Map()
    for (const name of names) {
      const value = this.res.getHeader(name) as HeaderValue
      // A copy, since `appendHeader` adds to a list in place.
      this.pinned.set(name.toLowerCase(), [name, Array.isArray(value) ? [...value] : value])
    }
  }

  override applyHeaders(res: ServerResponse): void {
    if (this.pinned) {
      // Node would have refused these, such as the login cookie of a route that forgot to return after its 401.
      for (const name of res.getHeaderNames()) if (!this.pinned.has(name)) res.removeHeader(name)
      for (const [name, value] of this.pinned.values()) if (res.getHeader(name) !== value) res.setHeader(name, value)
    }
    super.applyHeaders(res)
  }

  override get streaming(): boolean {
    return (this.piecewise && !this.bodyReplaced) || super.streaming
  }
}

const isData = (body: unknown) => typeof body === 'object' && !(body instanceof Uint8Array) && !isStream(body)
