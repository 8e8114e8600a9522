import { once } from 'node:events'
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Readable } from 'node:stream'
import { describe, type TestContext } from 'node:test'
import Router from '@koa/router'
import { type Chassis, type ChassisOptions, createChassis, type Requirement } from 'combware'
import { guard as expressGuard, toExpress } from 'combware/express'
import { guard as koaGuard, toKoa } from 'combware/koa'
import { guard as nodeGuard, toNode } from 'combware/node'
import express5 from 'express'
import express4 from 'express4'
import Koa3 from 'koa'
import koaMount from 'koa-mount'
import Koa2 from 'koa2'
import supertest from 'supertest'
import { memoryLogger } from './memory-logger'

/**
 * A route of the app's own. What it returns is sent the host's usual way: an object as JSON, text, or a stream.
 * If it returns nothing, it writes to `res` by itself.
 */
type RouteHandler = (request: { req: IncomingMessage; res: ServerResponse; params; body }) => unknown

export interface AppShape {
  /** By method and pattern, such as `'GET /items/:id'`. */
  routes?: Record<string, RouteHandler | { guard: Requirement; handle: RouteHandler }>
  /** Mounts combware and the routes under this prefix. node:http has no mounting. */
  mount?: string
  /** Get the Koa or Express app, before and after combware is mounted on it. */
  before?(app): void
  after?(app): void
}

const routesOf = ({ routes = {} }: AppShape) =>
  Object.entries(routes).map(([key, route]) => {
    const [method, path] = key.split(' ')
    return { verb: method.toLowerCase(), path, ...(typeof route === 'function' ? { handle: route } : route) }
  })

function koaListener(Koa, chassis: Chassis, shape: AppShape): RequestListener {
  const app = new Koa()
  const mounted = shape.mount ? new Koa() : app
  shape.before?.(mounted)
  mounted.use(toKoa(chassis))
  shape.after?.(mounted)
  const router = new Router()
  for (const { verb, path, guard, handle } of routesOf(shape)) {
    router[verb](path, ...(guard ? [koaGuard(guard)] : []), async (ctx) => {
      ctx.res.statusCode = 200
      const result = await handle({ req: ctx.req, res: ctx.res, params: ctx.params, body: ctx.request.body })
      if (result === undefined) {
        ctx.respond = false
        return
      }
      ctx.status = ctx.res.statusCode
      ctx.body = result
    })
  }
  mounted.use(router.routes())
  if (shape.mount) app.use(koaMount(shape.mount, mounted))
  return app.callback()
}

function expressListener(express, chassis: Chassis, shape: AppShape): RequestListener {
  const app = express()
  const mounted = shape.mount ? express.Router() : app
  shape.before?.(mounted)
  mounted.use(toExpress(chassis))
  shape.after?.(mounted)
  for (const { verb, path, guard, handle } of routesOf(shape)) {
    mounted[verb](path, ...(guard ? [expressGuard(guard)] : []), async (req, res) => {
      const result = await handle({ req, res, params: req.params, body: req.body })
      if (result instanceof Readable) result.on('error', req.next).pipe(res)
      else if (result !== undefined) res.send(result)
    })
  }
  if (shape.mount) app.use(shape.mount, mounted)
  return app
}

function nodeListener(_none, chassis: Chassis, shape: AppShape): RequestListener {
  const routes = routesOf(shape).map((route) => ({
    ...route,
    pattern: new RegExp(`^${route.path.replaceAll('.', '\\.').replace(/:(\w+)/g, '(?<$1>[^/]+)')}/?$`, 'i'),
  }))
  return toNode(chassis, async (req, res, next) => {
    const { pathname } = new URL(String(req.url), 'http://localhost')
    const method = req.method === 'HEAD' ? 'get' : req.method?.toLowerCase()
    const route = routes.find(({ verb, pattern }) => (verb === method || verb === 'all') && pattern.test(pathname))
    if (!route) return next()
    const groups = Object.entries(route.pattern.exec(pathname)?.groups ?? {})
    const params = Object.fromEntries(groups.map(([name, value]) => [name, decodeURIComponent(value)]))
    if (route.guard) {
      const refusal = await new Promise((resolve) =>
        nodeGuard(route.guard)(Object.assign(req, { params }), res, resolve),
      )
      if (refusal) return next(refusal)
    }
    const result = await route.handle({ req, res, params, body: Reflect.get(req, 'body') })
    if (result === undefined) return
    if (result instanceof Readable) return result.on('error', next).pipe(res)
    const isText = typeof result === 'string'
    if (!res.hasHeader('content-type')) res.setHeader('Content-Type', isText ? 'text/plain' : 'application/json')
    res.end(isText || Buffer.isBuffer(result) ? result : JSON.stringify(result))
  })
}

/** Serves a listener on a free loopback port until the test ends. */
export async function listen(t: TestContext, listener: RequestListener) {
  const server = createServer(listener)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => {
    server.close()
    server.closeAllConnections()
  })
  const { port } = server.address() as AddressInfo
  const url = `http://127.0.0.1:${port}`
  return { server, port, url, request: supertest(url) }
}

function host(name: string, family: 'koa' | 'express' | 'node', framework, build: typeof koaListener) {
  const listener = (chassis: Chassis, shape: AppShape = {}) => build(framework, chassis, shape)
  return {
    name,
    family,
    /** The Koa class or the Express function. */
    framework,
    listener,
    /** Makes a chassis and serves an app behind it. Both stop when the test ends. */
    async serve(t: TestContext, options: ChassisOptions = {}, shape: AppShape = {}) {
      const logger = memoryLogger()
      const chassis = createChassis({ logger, ...options })
      const served = await listen(t, listener(chassis, shape))
      t.after(() => chassis.stop())
      return { ...served, chassis, logger }
    },
  }
}

export const hosts = [
  host('Koa 2', 'koa', Koa2, koaListener),
  host('Koa 3', 'koa', Koa3, koaListener),
  host('Express 4', 'express', express4, expressListener),
  host('Express 5', 'express', express5, expressListener),
  host('node:http', 'node', undefined, nodeListener),
]

export type Host = (typeof hosts)[number]

/** Declares a suite once for every host, or for every host of some families. */
export function forEachHost(suite: (host: Host) => void, ...families: Host['family'][]): void {
  for (const each of hosts) {
    if (families.length === 0 || families.includes(each.family)) describe(each.name, () => suite(each))
  }
}
