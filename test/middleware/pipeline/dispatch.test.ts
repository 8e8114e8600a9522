import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { test } from 'node:test'
import { setImmediate as tick } from 'node:timers/promises'
import { defineSchema, reply } from 'combware'
import { serveWithAuth } from '../../support/auth'
import { forEachHost } from '../../support/hosts'
import { deferred } from '../../support/wire'

const routes = { 'GET /app': () => ({ from: 'app' }), 'GET /boom': () => Promise.reject(new Error('boom')) }

forEachHost((host) => {
  test('handlers nest around the app, the first outermost', async (t) => {
    const seen = []
    const handler = (name) => ({
      name,
      async handle(_invocation, next) {
        seen.push(`${name} in`)
        const answer = await next()
        seen.push(`${name} out ${answer.status}`)
        answer.setHeader('X-Last', name)
        return answer
      },
    })
    const { request } = await host.serve(t, { handlers: [handler('outer'), handler('inner')] }, { routes })
    await request.get('/app').expect(200, { from: 'app' }).expect('X-Last', 'outer')
    assert.deepEqual(seen, ['outer in', 'inner in', 'inner out 200', 'outer out 200'])
  })

  test("a handler can catch the app's error, or answer in its place", async (t) => {
    const handle = (_invocation, next) =>
      next().then(
        () => reply(202, 'replaced'),
        (error) => reply(200, { caught: error.message }),
      )
    const { request, logger } = await host.serve(t, { handlers: [{ name: 'fallback', handle }] }, { routes })
    await request.get('/boom').expect(200, { caught: 'boom' })
    await request.get('/nowhere').expect(200, { caught: 'Not Found' })
    await request.get('/app').expect(202, 'replaced').expect('Content-Type', 'text/plain; charset=utf-8')
    assert.deepEqual(logger.errors, [])
  })

  test('a handler that gives up on the app sends one response, whatever the app does later', async (t) => {
    const [mayGoOn, finished] = [deferred(), deferred()]
    const handle = (_invocation, next) => Promise.race([next(), tick(reply(504, { late: true }))])
    const slow = async ({ res }) => {
      await mayGoOn.promise
      res.setHeader('X-Late', 'yes')
      setImmediate(finished.resolve)
      return { from: 'app' }
    }
    const { request, logger } = await host.serve(
      t,
      { handlers: [{ name: 'timeout', handle }] },
      { routes: { 'GET /': slow } },
    )
    await request.get('/').expect(504, { late: true })
    mayGoOn.resolve()
    await finished.promise
    assert.deepEqual(logger.errors, [])
  })

  test('the first dispatcher to claim a request ends dispatch, and the rest go to the app', async (t) => {
    const dispatchers = [
      { order: 2, pattern: '/x/**', dispatch: () => reply(200, 'second') },
      { order: 1, pattern: '/x/*', dispatch: ({ path }, next) => (path === '/x/first' ? reply(200, 'first') : next()) },
    ]
    const { request } = await host.serve(t, { dispatchers }, { routes })
    await request.get('/x/first').expect('first')
    await request.get('/x/other').expect('second')
    await request.get('/app').expect({ from: 'app' })
    await request.get('/nowhere').expect(404, { message: 'Not Found', code: 'not_found' })
  })

  test('forgetting to return the reply, or asking the app twice, is a logged 500', async (t) => {
    const forgetful = { name: 'forgetful', pattern: '/app', dispatch: async (_invocation, next) => void (await next()) }
    const insistent = { pattern: '/boom', dispatch: (_invocation, next) => next().catch(next) }
    const { request, logger } = await host.serve(t, { dispatchers: [forgetful, insistent] }, { routes })
    await request.get('/app').expect(500)
    await request.get('/boom').expect(500)
    assert.match(logger.errors[0].err.message, /dispatcher forgetful must return a Reply/)
    assert.match(logger.errors[1].err.message, /reached the app twice/)
  })

  test('each kind of body is sent with its type and length', async (t) => {
    const cases = {
      '/text': [reply(200, 'héllo'), 'text/plain; charset=utf-8', '6'],
      '/json': [reply(201, [1]), 'application/json; charset=utf-8', '3'],
      '/bytes': [reply(200, new Uint8Array([1, 2])), 'application/octet-stream', '2'],
      '/html': [reply(200, '<p>', { 'Content-Type': 'text/html' }), 'text/html', '3'],
      '/empty': [reply(200), undefined, '0'],
      '/none': [reply(204, 'ignored'), undefined, undefined],
    }
    const { request } = await host.serve(t, { dispatchers: [{ dispatch: ({ path }) => cases[path][0] }] })
    for (const [path, [{ status }, type, length]] of Object.entries(cases)) {
      for (const { headers } of [await request.get(path).expect(status), await request.head(path).expect(status)]) {
        assert.deepEqual([headers['content-type'], headers['content-length']], [type, length], path)
      }
    }
  })

  test('Node streams and web streams are sent as they come', async (t) => {
    const streams = {
      '/node': () => Readable.from(['a', 'b']),
      '/web': () => new Blob(['a', 'b']).stream(),
      '/empty': () => Readable.from([]),
    }
    const dispatch = ({ path }) => reply(200, streams[path](), { 'Content-Type': 'text/plain' })
    const { request, logger } = await host.serve(t, { dispatchers: [{ dispatch }] })
    await request.get('/node').expect(200, 'ab')
    await request.get('/web').expect(200, 'ab')
    await request.get('/empty').expect(200, '')
    await request.head('/node').expect(200)
    assert.deepEqual(logger.errors, [])
  })
})

forEachHost((host) => {
  test("an operation at a dispatcher's path does not let a caller past the path's URL rule", async (t) => {
    const show = { method: 'GET', path: '/{page}', requires: { public: true }, handle: ({ params }) => params }
    const options = {
      schemas: [defineSchema({ schemaId: 'pages', operations: { show } })],
      dispatchers: [{ pattern: '/admin/**', dispatch: () => reply(200, 'secret') }],
    }
    const { request, as } = await serveWithAuth(host, t, { urls: { '/admin/**': 'authc' } }, { options })
    for (const path of ['/admin', '/ADMIN', '/%61dmin', '/admin/users']) await request.get(path).expect(401)
    await request.get('/admin%2Fusers').expect(200, { page: 'admin/users' })
    await request
      .get('/admin')
      .set(await as('noor'))
      .expect(200, 'secret')
  })
})
