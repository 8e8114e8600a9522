import type { Chassis } from 'combware'
import { guard, toExpress } from 'combware/express'
import express, { type Express } from 'express'
import type { ShopData } from './data'

/** The same older routes, for a shop that grew up on Express. */
export function createExpressApp(chassis: Chassis, data: ShopData): Express {
  const app = express()
  app.use(toExpress(chassis)) // the one line: all that follows is covered
  app.get('/products', (_req, res) => {
    res.json(data.products)
  })
  app.get('/sales', guard({ roles: 'administrator' }), (_req, res) => {
    res.json(data.sales())
  })
  return app
}
