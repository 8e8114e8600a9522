import type { Part, PartContext } from '../part'

export interface AccessLogChassisOptions {
  accessLog?: unknown
}
export const accessLogOptionNames = ['accessLog'] as const

export interface AccessLogApi {
  reopen(): void
}

export function createAccessLog(
  _options: AccessLogChassisOptions,
  _context: PartContext,
): Part & { api: AccessLogApi } {
  return { api: { reopen() {} } }
}
