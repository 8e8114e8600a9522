import assert from 'node:assert/strict'
import { createServer } from 'node:http'
import { test } from 'node:test'
import Router from '@koa/router'
import { ConfigError, createChassis } from 'combware'
import { guard as expressGuard, toExpress } from 'combware/express'
import { guard, toKoa } from 'combware/koa'
import express5 from 'express'
import express4 from 'express4'
import mount from 'koa-mount'
import serve from 'koa-static'
import { forEachHost, listen } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { authWith, findingsOf, routeIn, verdictsIn } from './reports'

const admin = { roles: 'admin' }
const koaOk = (ctx) => {
  ctx.body = 'ok'
}
const expressOk = (_req, res) => res.send('ok')

function chassisWith(t, urls = { '/**': 'anon' } as Record<string, string>) {
  const logger = memoryLogger()
  const chassis = createChassis({ logger, auth: authWith(urls) })
  t.after(() => chassis.stop())
  return { chassis, logger }
}

test('a filter that may refuse requests is named, since the report cannot tell what it decides', () => {
  const filters = [{ name: 'tenant', pattern: '/api/**', afterReceiveRequest() {} }, { afterComplete() {} }]
  const { findings } = createChassis({ logger: memoryLogger(), auth: authWith({}), filters }).accessReport()
  assert.deepEqual(
    findings.filter(({ message }) => message.includes('filter')),
    [{ kind: 'unseen', message: 'the filter tenant may refuse more than is listed, at /api/**' }],
  )
})

forEachHost(
  (host) => {
    const before = (app) =>
      host.family === 'koa' ? app.use(new Router().get('/early', koaOk).routes()) : app.get('/early', expressOk)
    const shape = { before, routes: { 'GET /late': () => 'ok' } }

    test('routes ahead of combware are warned of once, and flagged', async (t) => {
      const { request, logger, chassis } = await host.serve(t, { auth: authWith({ '/early': 'authc' }) }, shape)
      await request.get('/late').expect(401)
      await request.get('/late').expect(401)
      await request.get('/early').expect(200)
      assert.deepEqual(
        logger.warnings.map(({ routes }) => routes),
        [['GET /early']],
      )
      const report = chassis.accessReport()
      assert.deepEqual(verdictsIn(report), ['GET /early: open', 'GET /late: login'])
      assert.match(findingsOf(report, 'ahead-of-combware').join(), /^GET \/early is mounted ahead/)
      assert.deepEqual(findingsOf(report, 'unused-rule'), ['"/early = authc" decides no known route'])
    })

    test('with auth off nothing is warned of, and every route is open', async (t) => {
      const { request, logger, chassis } = await host.serve(t, {}, shape)
      await request.get('/late').expect(200)
      assert.deepEqual(logger.warnings, [])
      assert.deepEqual(verdictsIn(chassis.accessReport()), ['GET /early: open', 'GET /late: open'])
    })
  },
  'koa',
  'express',
)

forEachHost(({ framework: Koa }) => {
  test('nested routers have their prefixes, and a guard covers only what follows it', async (t) => {
    const { chassis } = chassisWith(t)
    const keys = new Router().get('/', guard(admin), koaOk).put('/late', koaOk, guard(admin))
    const router = new Router().get('/first', koaOk).use('/users/:id/keys', keys.routes())
    router.use('/staff', guard()).get('/staff/list', koaOk).get('/:section/list', koaOk).use(guard(admin))
    router.post(['/a', '/b'], koaOk)
    const app = new Koa().use(toKoa(chassis)).use(router.routes()).use(new Router().get('/next', koaOk).routes())
    assert.deepEqual(verdictsIn(chassis.accessReport(app)), [
      'GET /first: open',
      'GET /users/:id/keys: restricted',
      'PUT /users/:id/keys/late: open',
      'GET /staff/list: login',
      'GET /:section/list: open',
      'POST /a: restricted',
      'POST /b: restricted',
      'GET /next: open',
    ])
    const { request } = await listen(t, app.callback())
    for (const path of ['/first', '/x/list', '/next']) await request.get(path).expect(200)
    for (const path of ['/users/1/keys', '/staff/list', '/STAFF/list']) await request.get(path).expect(401)
    await request.put('/users/1/keys/late').expect(200)
  })

  test("a router's guard that some requests get round does not count", async (t) => {
    const { chassis } = chassisWith(t)
    const prefixed = new Router({ prefix: '/api' }).use(guard()).get('/keys', koaOk)
    const exclusive = new Router({ exclusive: true }).use(guard()).get('/only', koaOk)
    const app = new Koa().use(toKoa(chassis)).use(prefixed.routes()).use(exclusive.routes())
    const report = chassis.accessReport(app)
    assert.deepEqual(verdictsIn(report), ['GET /api/keys: open', 'GET /only: open'])
    assert.deepEqual(findingsOf(report, 'guard-gap'), [
      'GET /api/keys is reached as /API/keys without passing its guard',
    ])
    const { request } = await listen(t, app.callback())
    await request.get('/api/keys').expect(401)
    await request.get('/API/keys').expect(200)
    await request.get('/only').expect(200)
  })

  test('what koa-mount hides is judged by every path below it, and none of it runs', (t) => {
    const { chassis } = chassisWith(t, { '/old/docs/**': 'anon' })
    const inner = new Koa().use(() => assert.fail('the mounted app ran'))
    const app = new Koa().use(serve(__dirname)).use(toKoa(chassis))
    const report = chassis.accessReport(app.use(mount('/old', inner)).use(mount('/new', inner)).use(mount(inner)))
    assert.deepEqual(verdictsIn(report), [
      'GET /(files): open',
      'ALL /old/(mount): unknown',
      'ALL /new/(mount): login',
      'ALL /(middleware): unknown',
    ])
    assert.equal(findingsOf(report, 'unseen').length, 3)
  })

  test('when combware is wrapped, no route is called closed, and none is warned of', async (t) => {
    const { chassis, logger } = chassisWith(t, {})
    const combware = toKoa(chassis)
    const app = new Koa().use((ctx, next) => combware(ctx, next)).use(new Router().get('/a', koaOk).routes())
    await (await listen(t, app.callback())).request.get('/a').expect(401)
    assert.deepEqual(verdictsIn(chassis.accessReport()), ['GET /a: unknown'])
    assert.match(findingsOf(chassis.accessReport(), 'unseen').join(), /wrapped/)
    assert.deepEqual(logger.warnings, [])
  })
}, 'koa')

forEachHost(({ framework: express }) => {
  test('routers and mounted apps have their prefixes, and a guard covers only what follows it', async (t) => {
    const { chassis } = chassisWith(t)
    const app = express().use(toExpress(chassis))
    const inner = express().get('/free', expressOk).use(expressGuard(admin)).get('/keys', expressOk)
    app.use('/users/:id', inner).use(['/v1', '/v1.1'], express.Router().all('/any', expressOk))
    app.use('/staff', expressGuard()).get('/staff/list', expressOk).get('/:section/list', expressOk)
    app.route('/item').get(expressOk).all(expressGuard(admin)).put(expressOk)
    app.all('/vault/:id', expressGuard()).all('/vault/:id', expressOk).get('/late', expressOk, expressGuard())
    assert.deepEqual(verdictsIn(chassis.accessReport(app)), [
      'GET /users/:id/free: open',
      'GET /users/:id/keys: restricted',
      'ALL /v1/any: open',
      'ALL /v1.1/any: open',
      'GET /staff/list: login',
      'GET /:section/list: open',
      'GET /item: open',
      'PUT /item: restricted',
      'ALL /vault/:id: login',
      'GET /late: open',
    ])
    const { request } = await listen(t, app)
    for (const path of ['/users/1/free', '/v1.1/any', '/x/list', '/item', '/late']) await request.get(path).expect(200)
    for (const path of ['/users/1/keys', '/staff/list', '/vault/1']) await request.get(path).expect(401)
    await request.put('/item').expect(401)
  })

  test('rules see paths below the mount point, and routes outside it are ahead', async (t) => {
    const { chassis } = chassisWith(t, { '/docs': 'anon' })
    const app = express().use('/api', toExpress(chassis))
    for (const path of ['/api/docs', '/api/orders', '/home']) app.get(path, expressOk)
    const report = chassis.accessReport(app)
    assert.deepEqual(verdictsIn(report), ['GET /api/docs: open', 'GET /api/orders: login', 'GET /home: open'])
    assert.deepEqual([routeIn(report, 'GET /home').ahead, routeIn(report, 'GET /api/auth/me').access], [true, 'login'])
    const { request } = await listen(t, app)
    await request.get('/api/docs').expect(200)
    await request.get('/api/orders').expect(401)
  })

  test('a doubled slash that gets round a guard is found where the host allows it', async (t) => {
    const { chassis } = chassisWith(t)
    const app = express().use(toExpress(chassis)).use('/api/admin', expressGuard())
    app.use('/api', express.Router().get('/admin/keys', expressOk))
    const { status } = await (await listen(t, app)).request.get('/api//admin/keys')
    assert.equal(status, express === express4 ? 200 : 404)
    assert.deepEqual(verdictsIn(chassis.accessReport()), [`GET /api/admin/keys: ${status === 200 ? 'open' : 'login'}`])
  })

  test('files, middleware with a path, expressions and apps of another Express are judged by all they may be', (t) => {
    const { chassis } = chassisWith(t, { '/pub/a': 'anon' })
    const foreign = (express === express4 ? express5 : express4)().use(() => assert.fail('the mounted app ran'))
    const app = express().use('/hook', express.raw()).use(toExpress(chassis)).use(express.static(__dirname))
    app.use('/graphql', expressOk).use('/pub', foreign)
    app.get(/^\/own\/\d+/, expressOk).get(/\d$/, expressOk)
    assert.deepEqual(verdictsIn(chassis.accessReport(app)), [
      'GET /(files): open',
      'ALL /graphql/(middleware): login',
      'ALL /pub/(mount): unknown',
      'GET /(^\\/own\\/\\d+): login',
      'GET /(\\d$): unknown',
    ])
  })

  test('routes ahead are warned of at the start, before any request', async (t) => {
    const { chassis, logger } = chassisWith(t)
    const app = express().use(express.static(__dirname)).post('/hook', expressOk).use(toExpress(chassis))
    await chassis.start(createServer(app).listen(0, '127.0.0.1'))
    assert.deepEqual(
      logger.warnings.map(({ routes }) => routes),
      [['POST /hook']],
    )
  })
}, 'express')

test('a prefix that an older router of Express 5 does not keep is unknown', (t) => {
  const { chassis } = chassisWith(t, { '/pub/**': 'anon' })
  const router = express5.Router().get('/a', expressOk).get('/b', expressGuard(admin), expressOk)
  const app = express5().use(toExpress(chassis)).use('/api', router)
  for (const layer of app.router.stack) delete layer.rawPath
  assert.deepEqual(verdictsIn(chassis.accessReport(app)), ['GET /(unknown)/a: unknown', 'GET /(unknown)/b: restricted'])
})

test('what is no app is refused, and with no app the report says so', (t) => {
  const { chassis } = chassisWith(t, { '/a': 'anon' })
  toKoa(chassis)
  for (const wrong of [new Router(), null, 'app']) assert.throws(() => chassis.accessReport(wrong), ConfigError)
  assert.deepEqual(
    chassis.accessReport().findings.map(({ kind }) => kind),
    ['unseen'],
  )
})
