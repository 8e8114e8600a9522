import { STATUS_CODES } from 'node:http'
import { failureStatus } from '../pipeline/failure-codes'
import type { Invocation, Outcome } from '../pipeline/invocation'
import { asFailure, type InvocationException } from '../pipeline/invocation-exception'
import type { Logger } from '../support/logger'

// Each label value is a series that stays in memory for good, so none may be a client's to choose freely.
const other = 'other'
const methods = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])
const longestRoute = 200

export const methodLabel = (method: string) => (methods.has(method) ? method : other)

export function statusLabel({ status, aborted }: Outcome): string {
  if (aborted || status === undefined) return 'aborted'
  return status in STATUS_CODES ? String(status) : other
}

/** The failure's code, if it is one of combware's. */
export function codeLabel({ error, status }: Outcome): string | undefined {
  if (error === undefined) return undefined
  const code = (error as Partial<InvocationException> | null)?.[asFailure]?.().code
  if (code !== undefined && Object.hasOwn(failureStatus, code)) return code
  return status === failureStatus.internal_error ? 'internal_error' : undefined
}

/** Some mount points are known only with their parameters filled in, so even route patterns need a bound. */
export function routeLabeller(maxRoutes: number, logger: Logger): (invocation: Invocation) => string {
  const known = new Set<string>()
  let hasWarned = false
  return ({ route, operation }) => {
    if (route === undefined) return 'unmatched'
    if (route === operation?.path || known.has(route)) return route
    if (known.size < maxRoutes && route.length <= longestRoute) {
      known.add(route)
      return route
    }
    if (!hasWarned)
      logger.warn({ maxRoutes }, `metrics: some routes get no label of their own, and count as "${other}"`)
    hasWarned = true
    return operation?.path ?? other
  }
}
