import { header, type Printer, pathOf, queryOf, routeOf } from './elements'
import { escapeJson } from './escape'
import type { Masking } from './masking'
import { compileTimeFormat } from './time-format'

const quoted = (text: string | undefined) => (text ? `"${escapeJson(text)}"` : 'null')

/** The `json` preset: one object with the same members on every line. */
export function jsonLine(masking: Masking, refuse: (problem: string) => never): Printer {
  const isoTime = compileTimeFormat("yyyy-MM-dd'T'HH:mm:ss.SSSX|GMT+0|", refuse)
  const referer = header('requestHeader', masking, 'referer')
  const userAgent = header('requestHeader', masking, 'user-agent')
  return (entry) =>
    `{"time":"${isoTime(entry.time)}","host":${quoted(entry.host)},"user":${quoted(entry.principal)},` +
    `"method":${quoted(entry.method)},"path":${quoted(pathOf(entry, masking))},` +
    `"query":${quoted(queryOf(entry, masking))},"route":${quoted(routeOf(entry, masking))},` +
    `"status":${entry.status ?? null},"aborted":${entry.aborted},"bytes":${entry.bodyBytes},` +
    `"durationMs":${Math.round(entry.durationMs * 1000) / 1000},"traceId":${quoted(entry.traceId)},` +
    `"referer":${quoted(referer(entry))},"userAgent":${quoted(userAgent(entry))}}`
}
