import { readFileSync } from 'node:fs'
import { extname, join } from 'node:path'
import Router from '@koa/router'
import type { Chassis } from 'combware'
import { guard } from 'combware/koa'

const files = { '/': 'index.html', '/page/style.css': 'style.css', '/page/script.mjs': 'script.mjs' }

/** Serves the page, and the two things that it asks about the shop. */
export function pageRouter(chassis: Chassis, apps: Record<'koa' | 'express', object>, expressUrl: string): Router {
  const router = new Router()
  for (const [path, name] of Object.entries(files)) {
    const content = readFileSync(join(__dirname, 'public', name))
    router.get(path, (ctx) => {
      ctx.set('Content-Security-Policy', `default-src 'self'; connect-src 'self' ${expressUrl}; img-src data:`)
      ctx.type = extname(name)
      ctx.body = content
    })
  }
  router.get('/page/hosts', (ctx) => {
    ctx.body = { koa: '', express: expressUrl }
  })
  router.get('/access-report', guard({ roles: 'administrator' }), (ctx) => {
    ctx.body = { koa: chassis.accessReport(apps.koa), express: chassis.accessReport(apps.express) }
  })
  return router
}
