import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { test } from 'node:test'
import { setImmediate as tick } from 'node:timers/promises'
import { reply } from 'combware'
import { forEachHost, listen } from '../../support/hosts'
import { rawRequest } from '../../support/wire'

forEachHost((host) => {
  const Koa = host.framework

  for (const [hooks, filters] of [
    ['no hook', []],
    ['a response hook', [{ beforeSendResponse: () => tick() }]],
  ]) {
    test(`${hooks}: successful responses are the same, byte for byte`, async (t) => {
      const answers = {
        '/json': (ctx) => Object.assign(ctx, { status: 201, body: { a: [1] } }).cookies.set('a', 'b'),
        '/html': (ctx) => Object.assign(ctx, { body: '<p>é</p>' }),
        '/bytes': (ctx) => Object.assign(ctx, { body: Buffer.from('ab') }),
        '/null': (ctx) => Object.assign(ctx, { body: null }),
        '/status': (ctx) => Object.assign(ctx, { status: 202, message: 'Queued' }),
        '/own-404': (ctx) => Object.assign(ctx, { status: 404 }),
        '/redirect': (ctx) => ctx.redirect('/json'),
        '/stream': (ctx) => Object.assign(ctx, { body: Readable.from(['a', 'b']) }),
        '/flushed': (ctx) => Object.assign(ctx, { body: Readable.from(['a', 'b']) }).flushHeaders(),
        '/raw': (ctx) => ctx.res.writeHead(200).end('raw'),
        '/raw-later': (ctx) =>
          setImmediate(() => ctx.res.writeHead(200).end('raw'), Object.assign(ctx, { respond: false })),
      }
      const routes = (app) => app.use((ctx) => void answers[ctx.path](ctx))
      const bare = await listen(t, routes(new Koa()).callback())
      const covered = await host.serve(t, { filters }, { after: routes })
      for (const line of Object.keys(answers).flatMap((path) => [`GET ${path}`, `HEAD ${path}`])) {
        const [expected, actual] = await Promise.all([bare, covered].map(({ port }) => rawRequest(port, line)))
        assert.equal(actual.text.replace(/Date: .*/, ''), expected.text.replace(/Date: .*/, ''), line)
      }
      assert.deepEqual(covered.logger.errors, [])
    })
  }

  test('ctx.throw keeps its status, and hides the message of a server error', async (t) => {
    const after = (app) => app.use((ctx) => ctx.throw(Number(ctx.query.status), 'the reason'))
    const { request } = await host.serve(t, {}, { after })
    await request.get('/?status=409').expect(409, { message: 'the reason', code: 'conflict' })
    assert.equal((await request.get('/?status=503').expect(503)).body.message, 'Service Unavailable')
  })

  test("the app's own error middleware goes first, and its error listeners hear of the rest", async (t) => {
    const heard = []
    const after = (app) => {
      app.on('error', ({ message }, ctx) => heard.push([message, ctx.path]))
      app.use((ctx, next) => (ctx.path === '/mine' ? next().catch(() => Object.assign(ctx, { body: 'mine' })) : next()))
      app.use(() => assert.fail('boom'))
    }
    const { request } = await host.serve(t, {}, { after })
    await request.get('/mine').expect(200, 'mine')
    await request.get('/other').expect(500)
    assert.deepEqual(heard, [['boom', '/other']])
  })

  test('middleware mounted earlier sees our replies, and its own errors get the standard 500', async (t) => {
    const before = (app) =>
      app.use(async (ctx, next) => {
        await next()
        ctx.set('X-Seen', `${ctx.status} ${ctx.body}`)
        if (ctx.path === '/boom') assert.fail('after the fact')
      })
    const { request, logger } = await host.serve(
      t,
      { dispatchers: [{ dispatch: () => reply(201, 'ours') }] },
      { before },
    )
    await request.get('/').expect('X-Seen', '201 ours')
    assert.equal((await request.get('/boom').expect(500)).body.code, 'internal_error')
    assert.equal(logger.errors.length, 1)
  })
}, 'koa')
