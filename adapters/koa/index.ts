import { type Chassis, internalsOf } from '../../middleware/chassis'
import { KoaExchange } from './koa-exchange'
import type { KoaMiddleware } from './koa-types'
import { koaLister } from './list-routes'

export { guard } from './guard'
export type { KoaMiddleware }

/** The one middleware to mount, ahead of the routes that it should cover: `app.use(toKoa(chassis))`. */
export function toKoa(chassis: Chassis): KoaMiddleware {
  const { pipeline, reporter } = internalsOf(chassis, 'toKoa')
  let knownApp: object | undefined
  return reporter.mount<KoaMiddleware>(koaLister, function combware(ctx, next) {
    if (ctx.app !== knownApp) {
      knownApp = ctx.app
      reporter.meet(knownApp)
    }
    return pipeline.hasSeen(ctx.req) ? next() : pipeline.serve(new KoaExchange(pipeline, ctx, next))
  })
}
