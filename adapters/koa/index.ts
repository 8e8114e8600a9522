import { type Chassis, internalsOf } from '../../middleware/chassis'
import { KoaExchange } from './koa-exchange'
import type { KoaMiddleware } from './koa-types'

export { guard } from './guard'
export type { KoaMiddleware }

/** The one middleware to mount, ahead of the routes that it should cover: `app.use(toKoa(chassis))`. */
export function toKoa(chassis: Chassis): KoaMiddleware {
  const { pipeline } = internalsOf(chassis, 'toKoa')
  return function combware(ctx, next) {
    return pipeline.hasSeen(ctx.req) ? next() : pipeline.serve(new KoaExchange(pipeline, ctx, next))
  }
}
