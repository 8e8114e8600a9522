import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { test } from 'node:test'
import { setImmediate as tick } from 'node:timers/promises'
import { createChassis, defineSchema } from 'combware'
import { toExpress } from 'combware/express'
import compression from 'compression'
import { forEachHost, listen } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { rawRequest, until } from '../../support/wire'

const rejecting = async () => assert.fail('rejected')
const idleHook = { beforeSendResponse: () => tick() }

function secondCopy() {
  for (const file of Object.keys(require.cache)) if (/adapters[\\/]express/.test(file)) delete require.cache[file]
  return require('combware/express')
}

forEachHost((host) => {
  const express = host.framework
  const serve = (t, options, after) => host.serve(t, options, { after })

  for (const [hooks, filters] of [
    ['no hook', []],
    ['a response hook', [idleHook]],
  ]) {
    test(`${hooks}: throws, rejections and forwarded errors anywhere in the app give the standard 500`, async (t) => {
      const hidden = express.Router().get('/', rejecting)
      const { request, logger } = await serve(t, { filters }, (app) => {
        app.get('/throw', () => assert.fail('thrown'))
        app.get('/next', (_req, _res, next) => setImmediate(next, new Error('forwarded')))
        app.get('/reject', (_req, _res, next) => next(), rejecting)
        app.get('/nothing', () => Promise.reject())
        app.use('/middleware', rejecting)
        app.use('/nested', express.Router().use('/deep', express.Router().use(rejecting)))
        app.use('/sub-app', express().use(rejecting))
        app.use('/router-app', express.Router().use(express().use(rejecting)))
        app.use('/closure', (req, res, next) => hidden(req, res, next))
        app.param('id', rejecting).get('/param/:id', () => {})
        app.get('/error-handler', rejecting, async (_error, _req, _res, _next) => assert.fail('again'))
      })
      const paths = [
        'throw',
        'next',
        'reject',
        'nothing',
        'middleware',
        'nested/deep',
        'sub-app',
        'router-app',
        'closure',
        'param/1',
        'error-handler',
      ]
      for (const path of paths)
        assert.equal((await request.get(`/${path}`).expect(500)).body.code, 'internal_error', path)
      assert.equal(logger.errors.length, paths.length)
    })

    test(`${hooks}: successful responses are the same, byte for byte`, async (t) => {
      const routes = (app) => {
        app.set('json spaces', 1)
        app.get('/json', (_req, res) =>
          res
            .status(201)
            .cookie('a', 'b')
            .json({ a: [1] }),
        )
        app.get('/json-text', (_req, res) => res.json('text'))
        app.get('/object', (_req, res) => res.send({ a: 1 }))
        app.get('/html', (_req, res) => res.send('<p>é</p>'))
        app.get('/bytes', (_req, res) => res.send(Buffer.from('ab')))
        app.get('/nothing', (_req, res) => res.send())
        app.get('/status', (_req, res) => res.sendStatus(204))
        app.get('/redirect', (_req, res) => res.redirect('/json'))
        app.get('/file', (_req, res) => res.sendFile(__filename, { dotfiles: 'allow' }))
        app.get('/head', (_req, res) => res.writeHead(200, 'Fine', ['X-A', '1', 'X-B', '2']).end('a'))
        app.get('/jsonp', (_req, res) => res.jsonp({ a: 1 }))
        app.get('/download', (_req, res) => res.download(__filename, 'a.txt', { dotfiles: 'allow' }))
        app.engine('ts', (_file, _locals, done) => setImmediate(done, null, '<p>view</p>'))
        app.get('/render', (_req, res) => res.render(__filename))
        app.get('/pipeline', (_req, res) => pipeline(['a', 'b'], res))
        app.get('/drained', (_req, res) => {
          const queue = [1, 2]
          res.json(queue)
          queue.length = 0
        })
        return app
      }
      const bare = await listen(t, routes(express()))
      const covered = await serve(t, { filters }, routes)
      const paths = [
        'json',
        'json-text',
        'object',
        'html',
        'bytes',
        'nothing',
        'status',
        'redirect',
        'file',
        'head',
        'jsonp?callback=f',
        'download',
        'render',
        'pipeline',
        'drained',
      ]
      for (const line of paths.flatMap((path) => ['GET', 'HEAD', 'OPTIONS'].map((method) => `${method} /${path}`))) {
        const [expected, actual] = await Promise.all([bare, covered].map(({ port }) => rawRequest(port, line)))
        assert.equal(actual.text.replace(/Date: .*/, ''), expected.text.replace(/Date: .*/, ''), line)
      }
    })
  }

  test('a hook runs before a file is sent, with compression and ranges intact', async (t) => {
    const filters = [
      { beforeSendResponse: (_invocation, answer) => tick().then(() => answer.setHeader('X-Hook', 'yes')) },
    ]
    const { request } = await serve(t, { filters }, (app) => {
      app.use(compression()).get('/', (_req, res) => res.type('text').sendFile(__filename, { dotfiles: 'allow' }))
    })
    await request
      .get('/')
      .expect('X-Hook', 'yes')
      .expect('Content-Encoding', 'gzip')
      .expect(readFileSync(__filename, 'utf8'))
    await request.get('/').set('Range', 'bytes=0-5').expect(206, 'import').expect('X-Hook', 'yes')
  })

  test('a second res.json throws as it does without a hook, and the first answer stands', async (t) => {
    const { request, logger } = await serve(t, { filters: [idleHook] }, (app) => {
      app.get('/', (_req, res) => {
        res.status(401).json({ refused: true })
        res.status(200).json({ secret: true })
      })
    })
    await request.get('/').expect(401, { refused: true })
    assert.equal(logger.errors[0].err.code, 'ERR_HTTP_HEADERS_SENT')
  })

  test("the app's own error middleware goes first, also from outside the mount", async (t) => {
    const logger = memoryLogger()
    const app = express()
    app.use(
      '/api',
      express()
        .use(toExpress(createChassis({ logger })))
        .get('/:kind', rejecting),
    )
    app.get('/api/later/route', (_req, res) => res.send('later'))
    app.use((error, req, res, next) => (req.path === '/api/mine' ? res.status(418).send('mine') : next(error)))
    const { request } = await listen(t, app)
    await request.get('/api/mine').expect(418, 'mine')
    await request.get('/api/later/route').expect(200, 'later')
    assert.deepEqual(logger.errors, [])
    assert.equal((await request.get('/api/other').expect(500)).body.code, 'internal_error')
    await request.get('/outside').expect(404, /Cannot GET/)
  })

  test('routes added after the first request are served and covered', async (t) => {
    let app
    const { request } = await serve(t, {}, (made) => (app = made))
    await request.get('/late').expect(404)
    app.get('/late', (_req, res) => res.send('here')).get('/late-failure', rejecting)
    await request.get('/late').expect(200, 'here')
    assert.equal((await request.get('/late-failure').expect(500)).body.code, 'internal_error')
  })

  test("Express's own refusals keep their status", async (t) => {
    const { request, logger } = await serve(t, {}, (app) => {
      app.post('/json', express.json({ limit: 20 })).get('/item/:id', () => {})
      app.get('/file', (_req, res) => res.sendFile('/no/such/file'))
    })
    await request
      .post('/json')
      .type('json')
      .send('{"a')
      .expect(400, /bad_body/)
    await request
      .post('/json')
      .send({ a: 'x'.repeat(20) })
      .expect(413, /body_too_large/)
    await request.get('/item/%zz').expect(400, /bad_path/)
    await request.get('/file').expect(404, { message: 'Not Found', code: 'not_found' })
    assert.deepEqual(logger.errors, [])
  })

  test("OPTIONS at an operation's path is 405, unless the app has a route there", async (t) => {
    const operations = {
      a: { method: 'GET', path: '/ours', handle() {} },
      b: { method: 'GET', path: '/both', handle() {} },
    }
    const { request } = await serve(t, { schemas: [defineSchema({ schemaId: 's', operations })] }, (app) =>
      app.post('/both', () => {}),
    )
    await request.options('/ours').expect(405).expect('Allow', /GET/)
    await request.options('/both').expect(200, 'POST')
    await request.options('/neither').expect(404, { message: 'Not Found', code: 'not_found' })
  })

  test('a chassis that is mounted twice runs its filters once, and two chassis both run', async (t) => {
    const seen = []
    const counting = (name) =>
      toExpress(
        createChassis({ logger: memoryLogger(), filters: [{ beforeSendResponse: () => void seen.push(name) }] }),
      )
    const [outer, inner] = [counting('outer'), counting('inner')]
    const { request } = await listen(
      t,
      express()
        .use(outer, outer, inner, outer)
        .get('/', (_req, res) => res.json(1))
        .get('/e', rejecting),
    )
    await request.get('/').expect(200, '1')
    await request.get('/e').expect(500)
    assert.deepEqual(seen, ['inner', 'outer', 'inner', 'outer'])
  })

  test("a route's pattern shows the parameters of its mount paths, not their values", async (t) => {
    const seen = []
    const chassis = createChassis({
      logger: memoryLogger(),
      filters: [{ afterComplete: ({ route }) => void seen.push(route) }],
      schemas: [defineSchema({ schemaId: 's', operations: { a: { method: 'GET', path: '/ours/{id}', handle() {} } } })],
    })
    const orders = express.Router().get('/orders/:order', (_req, res) => res.end())
    const app = express()
      .use('/:tenant', toExpress(chassis))
      .use(['/:tenant/all', '/:tenant/users/:id/'], orders)
      .use('/:tenant', express.Router().use(express.Router().use('/shops/:shop', orders)))
      .use('/:tenant/app', express().use('/:version', express.Router().get('/fails', rejecting)))
      .use(/^\/\w+\/odd/, orders)
    const { request } = await listen(t, app)
    const routes = {
      '/a/ours/1': '/:tenant/ours/{id}',
      '/a/all/orders/1': '/:tenant/all/orders/:order',
      '/users/USERS/users/orders/1': '/:tenant/users/:id/orders/:order',
      '/a/shops/7/orders/1': '/:tenant/shops/:shop/orders/:order',
      '/a/app/v2/fails': '/:tenant/app/:version/fails',
      '/a/odd/orders/1': '/a/odd/orders/:order',
    }
    for (const [path, route] of Object.entries(routes)) {
      await request.get(path)
      assert.equal(await until(() => seen.pop()), route)
    }
  })

  test('two installed copies share the end of the app, which does not grow', async (t) => {
    const app = express()
    for (const mount of [toExpress, secondCopy().toExpress]) app.use(mount(createChassis({ logger: memoryLogger() })))
    const { request } = await listen(t, app.get('/', rejecting))
    const layers = async () => (await request.get('/').expect(500)) && (app._router ?? app.router).stack.length
    assert.equal(await layers(), await layers())
  })

  test('no prototype of Express is changed', async (t) => {
    const layer = Object.getPrototypeOf(express.Router().use(() => {}).stack[0])
    const snapshot = () =>
      [layer, express.request, express.response, express.application].map(Object.getOwnPropertyDescriptors)
    const before = snapshot()
    const { request } = await serve(t, { filters: [idleHook] }, (app) => app.get('/', rejecting))
    await request.get('/').expect(500)
    assert.deepEqual(snapshot(), before)
  })
}, 'express')
