import { type Chassis, internalsOf } from '../../middleware/chassis'
import { ExpressExchange } from './express-exchange'
import type { ExpressMiddleware, ExpressRequest } from './express-types'

export { guard } from './guard'
export type { ExpressMiddleware }

/** The one middleware to mount, ahead of the routes that it should cover: `app.use(toExpress(chassis))`. */
export function toExpress(chassis: Chassis): ExpressMiddleware {
  const { pipeline } = internalsOf(chassis, 'toExpress')
  return function combware(req, res, next) {
    if (pipeline.hasSeen(req)) next()
    else pipeline.serve(new ExpressExchange(pipeline, req as ExpressRequest, res, next))
  }
}
