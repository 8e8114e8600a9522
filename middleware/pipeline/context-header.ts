import { isUtf8 } from 'node:buffer'
import { isRecord } from '../support/options'
import { failure } from './invocation-exception'

export const contextHeader = 'x-cse-context'

/** Throws a 400 failure unless the header is absent, empty, or a JSON object of plain values. */
export function parseContext(header: string | string[] | undefined): Record<string, string> {
  const context: Record<string, string> = Object.create(null)
  if (!header) return context
  const parsed = parseJson(String(header))
  if (!isRecord(parsed)) throw failure('bad_context', `${contextHeader} is not a JSON object`)
  for (const [key, value] of Object.entries(parsed)) {
    if (value === null || key === '__proto__') continue
    if (typeof value === 'object') throw failure('bad_context', `the values in ${contextHeader} must be strings`)
    context[key] = String(value)
  }
  return context
}

/** Escapes all but printable ASCII, as a header needs and as every Java Chassis version reads. */
export function formatContext(context: Readonly<Record<string, string>>): string {
  return JSON.stringify(context).replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

function parseJson(header: string): unknown {
  // Node reads header bytes as Latin-1, and not every caller escapes.
  const bytes = Buffer.from(header, 'latin1')
  try {
    return JSON.parse(isUtf8(bytes) ? bytes.toString() : header)
  } catch {
    return undefined
  }
}
