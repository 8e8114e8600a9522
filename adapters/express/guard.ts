import { createGuard, type GuardRequirement } from '../../middleware/auth/access/guard'
import type { PathParams } from '../../middleware/auth/access/requirement'
import type { ExpressMiddleware } from './express-types'

/**
 * Protects one of the app's own routes: `app.get('/orders', guard({ roles: 'viewer' }), listOrders)`.
 * It needs nothing of Express, so it serves on node:http too: a refusal is passed to `next`.
 */
export function guard(requirement: GuardRequirement = {}): ExpressMiddleware {
  return createGuard<ExpressMiddleware>(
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
