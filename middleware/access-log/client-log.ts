import type { PartContext } from '../part'
import { traceIdKey } from '../pipeline/trace-id'
import { epochTimeOf, type HeaderValue, type LogEntry } from './entry'
import { createLog } from './log'
import type { AccessLogOptions, LogSide } from './options'

type Headers = Readonly<Record<string, HeaderValue>>

/** One attempt at a call. Give everything as it was sent: the log masks and escapes. */
export interface ClientLogEntry {
  method: string
  /** The instance that was called, such as `10.0.0.7:8080`. */
  host: string
  /** Without the query. */
  path: string
  /** Without the `?`. */
  query?: string
  /** The template that `path` was made from, such as `/orders/{id}`. It names the parameters to mask. */
  route?: string
  /** Nothing when no answer came, which marks the line as aborted. */
  status: number | undefined
  /** When it was sent, on the clock of `performance.now()`. The duration runs from then until `record`. */
  startedAt: number
  /** Names may be in any case. */
  requestHeaders?: Headers
  responseHeaders?: Headers
  context?: Readonly<Record<string, string>>
  /** @default the one in `context` */
  traceId?: string
  /** The size of the answer's body. @default its Content-Length, or 0 */
  bodyBytes?: number
}

export interface ClientLog {
  /** Call it as soon as the attempt has ended. It never throws. */
  record(entry: ClientLogEntry): void
  open(): void
  close(): Promise<void>
}

const clientSide: LogSide = {
  option: 'consumer.accessLog',
  keys: 'servicecomb.accesslog.request',
  defaultPattern: '%h %SCB-transport - - %t %r %s %D',
}

/** The log of outgoing calls; nothing when it is off. It checks `option` itself. */
export function createClientLog(
  option: boolean | AccessLogOptions | undefined,
  context: PartContext,
): ClientLog | undefined {
  const log = createLog(option, clientSide, context)
  return log && { record: (entry) => log.record(toLogEntry(entry)), open: log.open, close: log.close }
}

function toLogEntry(call: ClientLogEntry): LogEntry {
  const durationMs = performance.now() - call.startedAt
  return {
    method: call.method,
    path: call.path,
    query: call.query ?? '',
    route: call.route,
    httpVersion: '1.1',
    status: call.status,
    aborted: call.status === undefined,
    time: epochTimeOf(durationMs),
    durationMs,
    bodyBytes: call.bodyBytes ?? (Number(headerIn(call.responseHeaders, 'content-length')) || 0),
    host: call.host,
    localAddress: undefined,
    localPort: undefined,
    principal: undefined,
    traceId: call.traceId ?? call.context?.[traceIdKey],
    context: call.context,
    requestHeader: (name) => headerIn(call.requestHeaders, name),
    responseHeader: (name) => headerIn(call.responseHeaders, name),
  }
}

function headerIn(headers: Headers = {}, name: string): HeaderValue {
  return headers[name] ?? Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1]
}
