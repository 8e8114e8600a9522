const { AsyncLocalStorage } = require('node:async_hooks')
const Koa = require('koa')
const { Router } = require('@koa/router')
const { item, key, logStream, origin, routes } = require('./common.cjs')

function router(...guards) {
  const all = new Router()
  for (const path of routes()) {
    all.get(path, ...guards, (ctx) => {
      ctx.body = item(ctx.params.id)
    })
  }
  return all.routes()
}

const answer = (ctx) => {
  ctx.body = item('42')
}

function behind(chassis, ...middleware) {
  const app = new Koa().use(require('combware/koa').toKoa(chassis))
  for (const each of middleware) app.use(each)
  return { listener: app.callback(), chassis }
}

const combware = () => require('./combware.cjs')

module.exports = {
  bare: () => ({ listener: new Koa().use(answer).callback() }),
  /** What `currentInvocation()` cannot do without. */
  bareInStorage() {
    const storage = new AsyncLocalStorage()
    return {
      listener: new Koa()
        .use((ctx, next) => storage.run(ctx, next))
        .use(answer)
        .callback(),
    }
  },
  router: () => ({ listener: new Koa().use(router()).callback() }),
  stack() {
    const viewersOnly = (ctx, next) => (ctx.state.user.roles.includes('viewer') ? next() : ctx.throw(403))
    const app = new Koa()
      .use(require('koa-morgan')('common', { stream: logStream() }))
      .use(require('@koa/cors')({ origin: (ctx) => (ctx.get('Origin') === origin ? origin : '') }))
      // koa-jwt takes a key object only from a function.
      .use(require('koa-jwt')({ secret: () => key, algorithms: ['HS256'] }))
      .use(router(viewersOnly))
    return { listener: app.callback() }
  },
  emptyBare: () => behind(combware().empty(), answer),
  emptyRouter: () => behind(combware().empty(), router()),
  schemas: () => behind(combware().withSchemas()),
  schemasWithKey: () => behind(combware().withSchemas({}, { secret: key })),
  ownRoutes: () => behind(combware().forOwnRoutes(), router(require('combware/koa').guard(combware().requires))),
  usualSize: () => behind(combware().sized(1)),
  tenfold: () => behind(combware().sized(10)),
  everything() {
    const limits = ['ip', 'subject'].map((by) => ({ limit: 1e9, per: '1h', by }))
    return behind(combware().withSchemas({ flowControl: { limits }, metrics: true, trustProxy: ['loopback'] }))
  },
}
