// A Koa app of the usual kind. Its argument holds the few lines that its owner adds for combware.
const { rm } = require('node:fs/promises')
const { createServer } = require('node:http')
const { join } = require('node:path')
const { Router } = require('@koa/router')
const { koaBody } = require('koa-body')
const compress = require('koa-compress')
const mount = require('koa-mount')
const serve = require('koa-static')

const pass = (_ctx, next) => next()
const answer = (body) => (ctx) => {
  ctx.body = body(ctx)
}

module.exports = function createApp(Koa, { middleware = pass, guard = () => pass, caller } = {}) {
  const app = new Koa()
  app.use(compress({ br: false }))
  app.use(middleware)
  app.use(async (ctx, next) => {
    try {
      await next()
    } catch (error) {
      if (!error.isOurs) throw error
      ctx.status = 422
      ctx.body = { problem: error.message }
    }
  })
  app.use(koaBody({ multipart: true }))
  app.use(mount('/static', serve(join(__dirname, 'public'))))
  app.use(mount('/blog', new Koa().use(answer((ctx) => `post at ${ctx.path}`))))

  const orders = new Router({ prefix: '/orders' })
  orders.get(
    '/',
    answer((ctx) => Array.from({ length: 200 }, (_, id) => ({ id, shop: ctx.params.shop }))),
  )
  orders.post(
    '/',
    answer((ctx) => ctx.request.body),
  )
  orders.delete(
    '/:id',
    guard({ roles: ['administrator'] }),
    answer(() => null),
  )
  orders.get('/:id', () => Promise.reject(Object.assign(new Error('no such order'), { isOurs: true })))
  const api = new Router({ prefix: '/api' }).use('/shops/:shop', orders.routes())
  const site = new Router().post('/avatar', guard({ roles: ['viewer'] }), async (ctx) => {
    const { avatar } = ctx.request.files
    await rm(avatar.filepath)
    ctx.body = { size: avatar.size, note: ctx.request.body.note, caller: caller?.() }
  })
  app.use(api.routes()).use(api.allowedMethods()).use(site.routes())
  return createServer(app.callback())
}
