import Router from '@koa/router'
import type { Chassis } from 'combware'
import { guard, toKoa } from 'combware/koa'
import Koa from 'koa'
import type { ShopData } from './data'

/** The shop's older routes. */
export function createKoaApp(chassis: Chassis, data: ShopData): Koa {
  const router = new Router()
  router.get('/products', (ctx) => {
    ctx.body = data.products
  })
  router.get('/sales', guard({ roles: 'administrator' }), (ctx) => {
    ctx.body = data.sales()
  })

  const app = new Koa()
  app.use(toKoa(chassis)) // the one line: all that follows is covered
  app.use(router.routes())
  return app
}
