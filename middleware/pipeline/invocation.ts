import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http'
import type { Operation } from './operation'
import type { Subject } from './subject'

export type Params = Record<string, string>
export type Query = Record<string, string | string[] | undefined>

/** A file of a multipart body. It is deleted when the response ends. */
export interface UploadedFile {
  /** The form field that carried it. */
  readonly field: string
  /** The name that the client gave. Never use it as a path. */
  readonly filename: string
  readonly contentType: string
  readonly size: number
  /** Where it lies on disk. */
  readonly path: string
}

/** How a request ended. */
export interface Outcome {
  /** The status sent, or nothing when the connection closed before one was. */
  readonly status: number | undefined
  /** The connection closed before the whole response was out. */
  readonly aborted: boolean
  /** What was thrown, if anything. A client that leaves is no error. */
  readonly error: unknown
  readonly durationMs: number
}

/** The types that an operation's validators give to its inputs. */
export interface InvocationInputs {
  params?: unknown
  query?: unknown
  headers?: unknown
  body?: unknown
}

type Input<Inputs, Key extends string, Fallback> = Inputs extends Record<Key, infer Given> ? Given : Fallback

// Without `out` the compiler, which cannot see through `Input`, would take any Invocation for any other.
/** One request, the same on every host. */
export interface Invocation<out Inputs extends InvocationInputs = InvocationInputs> {
  readonly method: string
  /** The path below the mount point, decoded once. An encoded slash stays `%2F`, so it never separates. */
  readonly path: string
  /** The path below the mount point, as it was sent. */
  readonly rawPath: string
  /** Every path that a router or a file server may take this one for, `path` first. A guard must pass them all. */
  readonly spellings: readonly string[]
  /** Where combware is mounted, or `''` at the root. */
  readonly mountPath: string
  /** The request target as it was sent, mount point and query included. */
  readonly originalUrl: string
  /** The query as it was sent, without the `?`. */
  readonly queryString: string
  query: Input<Inputs, 'query', Query>
  /** The path parameters of the located operation. */
  params: Input<Inputs, 'params', Params>
  headers: IncomingHttpHeaders & Input<Inputs, 'headers', unknown>
  /** The parsed body, once an operation or `readBody()` has read it. */
  body: Input<Inputs, 'body', unknown>
  /** The uploads, once the body is read. */
  files: readonly UploadedFile[]
  /** Reads and parses the body, once. The app can still read it afterwards. */
  readBody(): Promise<unknown>
  /** Reads the body's bytes, once. The app can still read them afterwards. */
  readRawBody(): Promise<Buffer>
  /** The client's address. Forwarded addresses count only through `trustProxy`. */
  readonly ip: string
  /** Whether the client used TLS, to this server or to a trusted proxy. */
  readonly secure: boolean
  subject: Subject
  /** The operation that will serve this request, if one was located. */
  operation: Operation | undefined
  /** The pattern of the operation or the app's route that matched, with the mount point, once it is known. */
  readonly route: string | undefined
  /** Strings that travel with calls, in `x-cse-context`. Callers can write anything here. */
  readonly context: Record<string, string>
  /** Yours, for this request. */
  readonly locals: Record<string, unknown>
  readonly traceId: string
  /** When the request arrived, on the clock of `performance.now()`. */
  readonly startedAt: number
  /** Fires when the client leaves or the invocation times out. */
  readonly signal: AbortSignal
  /** Fires `signal`. */
  abort(reason: unknown): void
  /** Runs `cleanUp` once, when the response has ended or the client has left. */
  onComplete(cleanUp: (outcome: Outcome) => unknown): void
  readonly req: IncomingMessage
  readonly res: ServerResponse
}
