import type { Logger } from '../../middleware/support/logger'

/** Logs an outage of some repeated work once when it starts or changes, and once when it ends. */
export function troubleLog(logger: Logger, messages: { failing: string; recovered: string }) {
  let lastProblem: string | undefined
  return {
    failed(error: unknown) {
      const problem = error instanceof Error ? error.message : String(error)
      if (problem !== lastProblem) logger.warn({ problem }, messages.failing)
      lastProblem = problem
    },
    worked() {
      if (lastProblem !== undefined) logger.info({}, messages.recovered)
      lastProblem = undefined
    },
  }
}
