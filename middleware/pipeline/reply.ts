import { type ServerResponse, validateHeaderName, validateHeaderValue } from 'node:http'

export type HeaderValue = string | number | readonly string[]
export type ReplyHeaders = Readonly<Record<string, HeaderValue | undefined>>

/** A response that has not been sent yet. */
export interface Reply<Body = unknown> {
  status: number
  /** The value before serialising: text, bytes, a stream, or anything else, which is sent as JSON. It may be replaced. */
  body: Body
  /** Whether the body arrives piece by piece. It is never collected. */
  readonly streaming: boolean
  getHeader(name: string): HeaderValue | undefined
  /** All headers, by lower-case name. */
  getHeaders(): Record<string, HeaderValue>
  setHeader(name: string, value: HeaderValue): void
  removeHeader(name: string): void
}

export function reply<Body = undefined>(status: number, body?: Body, headers?: ReplyHeaders): Reply<Body> {
  const made = new PendingReply(status, body as Body)
  for (const name in headers) {
    const value = headers[name]
    if (value !== undefined) made.setHeader(name, value)
  }
  return made
}

/** A reply whose body is sent as JSON even when it is text or `null`. */
export function jsonReply(status: number, body: unknown): Reply {
  const made = new PendingReply(status, body)
  made.alwaysJson = true
  return made
}

const brand = Symbol.for('combware.reply')

export function isReply(value: unknown): value is Reply {
  return typeof value === 'object' && value !== null && brand in value
}

export function isStream(body: unknown): body is NodeJS.ReadableStream | ReadableStream {
  return typeof (body as NodeJS.ReadableStream | undefined)?.pipe === 'function' || isWebStream(body)
}

// Not `instanceof`: touching the global loads Node's whole web stream implementation.
export const isWebStream = (body: unknown): body is ReadableStream =>
  typeof (body as ReadableStream | undefined)?.getReader === 'function'

/** Header changes wait here until the reply is sent, so a reply that is dropped leaves nothing on the response. */
export class PendingReply<Body = unknown> implements Reply<Body> {
  alwaysJson = false
  /** By lower-case name; no value means removed. */
  private changes: Map<string, [name: string, value?: HeaderValue]> | undefined

  constructor(
    public status: number,
    private value: Body,
    /** The response whose headers show through. */
    private readonly base?: ServerResponse,
  ) {}

  get body(): Body {
    return this.value
  }

  set body(value: Body) {
    this.value = value
  }

  get streaming(): boolean {
    return isStream(this.value)
  }

  get [brand]() {
    return true
  }

  getHeader(name: string): HeaderValue | undefined {
    const change = this.changes?.get(name.toLowerCase())
    return change ? change[1] : this.base?.getHeader(name)
  }

  getHeaders(): Record<string, HeaderValue> {
    const headers = Object.assign(Object.create(null), this.base?.getHeaders())
    for (const [key, [, value]] of this.changes ?? []) {
      if (value === undefined) delete headers[key]
      else headers[key] = value
    }
    return headers
  }

  setHeader(name: string, value: HeaderValue): void {
    validateHeaderName(name)
    validateHeaderValue(name, value as string)
    this.change(name, value)
  }

  removeHeader(name: string): void {
    this.change(name, undefined)
  }

  /** A copy for handlers and hooks to change, since the original may be a constant that many requests share. */
  forResponse(res: ServerResponse): PendingReply<Body> {
    if (this.base === res) return this
    const copy = new PendingReply(this.status, this.value, res)
    copy.alwaysJson = this.alwaysJson
    copy.changes = this.changes && new Map(this.changes)
    return copy
  }

  applyHeaders(res: ServerResponse): void {
    if (!this.changes) return
    for (const [name, value] of this.changes.values()) {
      if (value === undefined) res.removeHeader(name)
      else res.setHeader(name, Array.isArray(value) ? [...value] : value)
    }
  }

  protected change(name: string, value: HeaderValue | undefined): void {
    this.changes ??= new Map()
    this.changes.set(name.toLowerCase(), [name, value])
  }

  protected hasChanged(lowerCaseName: string): boolean {
    return this.changes?.has(lowerCaseName) ?? false
  }
}
