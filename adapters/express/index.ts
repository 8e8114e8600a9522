import { type Chassis, internalsOf } from '../../middleware/chassis'
import { ExpressExchange } from './express-exchange'
import type { ExpressMiddleware, ExpressRequest } from './express-types'
import { expressLister } from './list-routes'
import { shareShapes } from './share-shapes'
import { rootApp } from './tail'

export { guard } from '../node/guard'
export type { ExpressMiddleware }

/** The one middleware to mount, ahead of the routes that it should cover: `app.use(toExpress(chassis))`. */
export function toExpress(chassis: Chassis): ExpressMiddleware {
  const { pipeline, reporter } = internalsOf(chassis, 'toExpress')
  let knownApp: object | undefined
  return reporter.mount<ExpressMiddleware>(expressLister, function combware(incoming, res, next) {
    const req = incoming as ExpressRequest
    shareShapes(req, res)
    if (req.app !== knownApp) {
      knownApp = req.app
      reporter.meet(rootApp(req))
    }
    if (pipeline.hasSeen(req)) next()
    else pipeline.serve(new ExpressExchange(pipeline, req, res, next))
  })
}
