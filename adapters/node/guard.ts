import type { IncomingMessage, ServerResponse } from 'node:http'
import { createGuard, type GuardRequirement } from '../../middleware/auth/access/guard'
import type { PathParams } from '../../middleware/auth/access/requirement'

export type NodeMiddleware = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void

/**
 * Protects one of the app's own routes: `app.get('/orders', guard({ roles: 'viewer' }), listOrders)`.
 * A refusal is passed to `next`.
 */
export function guard(requirement: GuardRequirement = {}): NodeMiddleware {
  return createGuard<NodeMiddleware>(
    requirement,
    (check) =>
      function combwareGuard(req, _res, next) {
        try {
          check(req, (req as { params?: PathParams }).params)
        } catch (refusal) {
          // To Express, `next(undefined)` and `next('route')` both mean "go on".
          return next(refusal instanceof Error ? refusal : new Error('the check failed', { cause: refusal }))
        }
        next()
      },
  )
}
