export type HeaderValue = string | number | readonly string[] | undefined

/** One finished request, served or sent, as a pattern reads it. Nothing here is masked or escaped yet. */
export interface LogEntry {
  readonly method: string
  /** As sent, without the query. */
  readonly path: string
  /** As sent, without the `?`. */
  readonly query: string
  readonly route: string | undefined
  readonly httpVersion: string
  readonly status: number | undefined
  readonly aborted: boolean
  /** Milliseconds since the epoch. */
  readonly time: number
  readonly durationMs: number
  readonly bodyBytes: number
  /** The other side. */
  readonly host: string
  readonly localAddress: string | undefined
  readonly localPort: number | undefined
  readonly principal: string | undefined
  readonly traceId: string | undefined
  readonly context: Readonly<Record<string, string>> | undefined
  /** Both take a name in lower case. */
  requestHeader(name: string): HeaderValue
  responseHeader(name: string): HeaderValue
}

/** When something began that ends now. The wall clock may have been set since the process started. */
export const epochTimeOf = (durationMs: number) => Date.now() - Math.floor(durationMs)
