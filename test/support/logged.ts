import type { TestContext } from 'node:test'
import type { AccessLogOptions, ChassisOptions } from 'combware'
import type { AppShape, Host } from './hosts'
import { until } from './wire'

/** Serves an app whose access log goes into `lines`. `next()` waits for the first line that was not yet asked for. */
export async function serveLogged(
  t: TestContext,
  host: Host,
  log: string | AccessLogOptions,
  shape: AppShape = {},
  options: ChassisOptions = {},
) {
  const lines: string[] = []
  const accessLog = { ...(typeof log === 'string' ? { pattern: log } : log), write: (line) => lines.push(line) }
  let read = 0
  const next = async () => {
    await until(() => lines.length > read)
    return lines[read++]
  }
  return { ...(await host.serve(t, { ...options, accessLog }, shape)), lines, next }
}
