import { createGuard, type GuardRequirement } from '../../middleware/auth/access/guard'
import type { PathParams } from '../../middleware/auth/access/requirement'
import type { KoaMiddleware } from './koa-types'

/** Protects one of the app's own routes: `router.get('/orders', guard({ roles: 'viewer' }), listOrders)`. */
export function guard(requirement: GuardRequirement = {}): KoaMiddleware {
  return createGuard<KoaMiddleware>(
    requirement,
    (check) =>
      function combwareGuard(ctx, next) {
        check(ctx.req, (ctx as { params?: PathParams }).params)
        return next()
      },
  )
}
