import onHeaders from 'on-headers'
import type { Invocation, Outcome } from '../pipeline/invocation'
import { countBodyBytes } from './body-bytes'
import { epochTimeOf, type LogEntry } from './entry'
import type { LinePattern } from './pattern'

/** Made when a request arrives and read when it has ended. Only what the pattern shows is worked out. */
export class ServerEntry implements LogEntry {
  status: number | undefined
  aborted = false
  durationMs = 0
  time = 0
  readonly host: string
  readonly localAddress: string | undefined
  readonly localPort: number | undefined
  private readonly bytesSoFar: (() => number) | undefined

  constructor(
    private readonly invocation: Invocation,
    { shows }: LinePattern,
  ) {
    this.host = invocation.ip
    if (shows.bodyBytes) this.bytesSoFar = countBodyBytes(invocation.res)
    // Node alone does not keep the headers that were given to `writeHead`.
    if (shows.responseHeaders) onHeaders(invocation.res, () => {})
    if (shows.localAddress) {
      // A socket cannot tell once it has closed.
      this.localAddress = invocation.req.socket.localAddress
      this.localPort = invocation.req.socket.localPort
    }
  }

  ended({ status, aborted, durationMs }: Outcome): this {
    this.status = status
    this.aborted = aborted
    this.durationMs = durationMs
    this.time = epochTimeOf(durationMs)
    return this
  }

  get method() {
    return this.invocation.method
  }

  get path() {
    const url = this.invocation.originalUrl
    const end = url.indexOf('?')
    return end < 0 ? url : url.slice(0, end)
  }

  get query() {
    const url = this.invocation.originalUrl
    const start = url.indexOf('?')
    return start < 0 ? '' : url.slice(start + 1)
  }

  get route() {
    return this.invocation.route
  }

  get httpVersion() {
    return this.invocation.req.httpVersion
  }

  get bodyBytes() {
    const { status } = this
    // Node drops what is written to these.
    const hasBody = status !== undefined && status !== 204 && status !== 304 && this.method !== 'HEAD'
    return hasBody ? (this.bytesSoFar?.() ?? 0) : 0
  }

  get principal() {
    return this.invocation.subject.principal
  }

  get traceId() {
    return this.invocation.traceId
  }

  get context() {
    return this.invocation.context
  }

  requestHeader(name: string) {
    return this.invocation.req.headers[name]
  }

  responseHeader(name: string) {
    return this.status === undefined ? undefined : this.invocation.res.getHeader(name)
  }
}
