import type { Part, PartContext } from '../part'
import type { Invocation } from '../pipeline/invocation'
import { createLog, reopenLogs } from './log'
import type { AccessLogOptions, LogSide } from './options'
import { ServerEntry } from './server-entry'

export interface AccessLogChassisOptions {
  /** One line for each request. `true` writes ServiceComb's pattern to standard output. @default off */
  accessLog?: boolean | AccessLogOptions
}
export const accessLogOptionNames = ['accessLog'] as const

export interface AccessLogApi {
  /**
   * Opens the files of the access log and the client's log anew, after they were rotated.
   * It resolves when the old files are complete, and never rejects.
   */
  reopen(): Promise<void>
}

const serverSide: LogSide = {
  option: 'accessLog',
  keys: 'servicecomb.accesslog',
  defaultPattern: '%h - - %t %r %s %B %D',
}

export function createAccessLog(
  { accessLog }: AccessLogChassisOptions,
  context: PartContext,
): Part & { api: AccessLogApi } {
  const api = { reopen: () => reopenLogs(context) }
  const log = createLog(accessLog, serverSide, context)
  if (!log) return { api }

  const afterReceiveRequest = (invocation: Invocation) => {
    const entry = new ServerEntry(invocation, log.pattern)
    invocation.onComplete((outcome) => log.record(entry.ended(outcome)))
  }
  return { api, entry: { name: 'access-log', afterReceiveRequest }, open: log.open, close: log.close }
}
