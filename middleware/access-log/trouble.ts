import type { Logger } from '../support/logger'

export type ReportTrouble = (error: unknown) => void

const quietMs = 60_000

/** Reports the first failure at once, and then at most one a minute, with the number of those passed over. */
export function troubleReporter(option: string, logger: Logger): ReportTrouble {
  let reportedAt = -Infinity
  let unreported = 0
  return (err) => {
    if (Math.abs(Date.now() - reportedAt) < quietMs) {
      unreported++
      return
    }
    logger.error({ err, unreported }, `${option}: lines cannot be written, and may be lost`)
    reportedAt = Date.now()
    unreported = 0
  }
}
