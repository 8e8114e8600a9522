import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createReadStream } from 'node:fs'
import { get } from 'node:http'
import { PassThrough } from 'node:stream'
import { test } from 'node:test'
import { setTimeout as sleep, setImmediate as tick } from 'node:timers/promises'
import { InvocationException, reply } from 'combware'
import createError from 'http-errors'
import { forEachHost } from '../../support/hosts'
import { until } from '../../support/wire'

const thrower = (error) => () => {
  throw error
}

forEachHost((host) => {
  const throwing = (t, error, options = {}) => host.serve(t, options, { routes: { 'GET /': thrower(error) } })

  test('errors from filters, handlers, dispatchers and the app reach one handler', async (t) => {
    const at = (place) => (invocation, next?) =>
      invocation.path === `/${place}` ? thrower(new Error(place))() : next?.()
    const { request } = await host.serve(
      t,
      {
        filters: [{ afterReceiveRequest: at('filter'), beforeSendResponse: (invocation) => at('hook')(invocation) }],
        handlers: [{ name: 'h', handle: at('handler') }],
        dispatchers: [{ dispatch: at('dispatcher') }],
        failureHandler: async (error: Error) => reply(599, { from: error.message }),
      },
      { routes: { 'GET /app': thrower(new Error('app')), 'GET /hook': () => 'fine' } },
    )
    for (const from of ['filter', 'handler', 'dispatcher', 'app', 'hook'])
      await request.get(`/${from}`).expect(599, { from })
    await request.get('/nowhere').expect(599, { from: 'Not Found' })
  })

  test('an unexpected error is logged once, and the client learns only the trace id', async (t) => {
    const oddities = [
      new Error('password=hunter2'),
      Object.assign(new Error('from a database client'), { status: 404, statusCode: 404 }),
      Object.assign(new Error('nonsense status'), { status: 9000, statusCode: 9000, expose: true }),
      new InvocationException(200, 'no failure status'),
      'a string',
      { message: 'an object' },
    ]
    for (const error of oddities) {
      const { request, logger } = await throwing(t, error)
      const { body } = await request.get('/').expect(500).expect('Content-Type', 'application/json; charset=utf-8')
      assert.deepEqual(body, { message: 'unknown error', code: 'internal_error', traceId: logger.errors[0].traceId })
      assert.match(body.traceId, /^[\da-f]{32}$/)
      assert.deepEqual(
        logger.errors.map(({ err }) => err),
        [error],
      )
    }
  })

  test('deliberate errors keep their status, message and headers', async (t) => {
    const cases = [
      [new InvocationException(409, 'taken'), 409, { message: 'taken', code: 'conflict' }],
      [new InvocationException(402, 'pay', { code: 'no_credit' }), 402, { message: 'pay', code: 'no_credit' }],
      [new InvocationException(422, { field: 'name' }), 422, { field: 'name' }],
      [new InvocationException(503, 'later'), 503, { message: 'later', code: 'service_unavailable' }],
      [createError(410, 'gone away'), 410, { message: 'gone away', code: 'gone' }],
    ]
    for (const [error, status, body] of cases) {
      const { request, logger } = await throwing(t, error)
      await request.get('/').expect(status, body)
      assert.deepEqual(logger.errors, [])
    }
    const { request } = await throwing(t, createError(429, 'slow down', { headers: { 'Retry-After': '7' } }))
    await request.get('/').expect(429).expect('Retry-After', '7')
  })

  test('a server error from http-errors keeps its status, and its message goes to the log alone', async (t) => {
    const { request, logger } = await throwing(t, createError(502, 'db-7.internal refused'))
    const { body } = await request.get('/').expect(502)
    assert.deepEqual(body, { message: 'Bad Gateway', code: 'bad_gateway', traceId: logger.errors[0].traceId })
  })

  test("work that ends on the signal fails for the signal's reason", async (t) => {
    const wait = (invocation) => {
      setImmediate(() => invocation.abort(new InvocationException(503, 'stopping')))
      return sleep(60_000, undefined, { signal: invocation.signal })
    }
    const { request, logger } = await host.serve(t, { filters: [{ afterReceiveRequest: wait }] })
    await request.get('/').expect(503, { message: 'stopping', code: 'service_unavailable' })
    assert.deepEqual(logger.errors, [])
  })

  test('a download that is abandoned during its only write is an abort', async (t) => {
    const outcomes = []
    const filters = [{ afterComplete: (_invocation, outcome) => void outcomes.push(outcome) }]
    const { url } = await host.serve(t, { filters }, { routes: { 'GET /': () => Buffer.alloc(64 * 2 ** 20) } })
    const [response] = await once(get(url), 'response')
    response.destroy()
    assert.equal((await until(() => outcomes[0])).aborted, true)
  })

  test('a failure handler may decline, translate by throwing, or break', async (t) => {
    const cases = [
      [() => undefined, 409],
      [thrower(new InvocationException(404)), 404],
      [() => Promise.reject(new Error('a bug in the handler')), 500],
      [() => reply(1000), 500],
      [() => reply(200, { big: 1n }), 500],
    ]
    for (const [failureHandler, status] of cases) {
      const { request } = await throwing(t, new InvocationException(409), { failureHandler })
      const { text } = await request.get('/').expect(status)
      assert.doesNotMatch(text, /bug|BigInt/)
    }
  })

  test('a body that cannot be serialised is a 500', async (t) => {
    const circular = { self: {} }
    circular.self = circular
    const dispatchers = [{ pattern: '/ours', dispatch: () => reply(200, circular) }]
    const { request, logger } = await host.serve(t, { dispatchers }, { routes: { 'GET /apps': () => circular } })
    for (const path of ['/ours', '/apps'])
      assert.equal((await request.get(path).expect(500)).body.code, 'internal_error')
    assert.equal(logger.errors.length, 2)
  })

  test("a failure drops the headers of the app's unsent answer, and keeps those about the site", async (t) => {
    const half = ({ res }) => {
      res
        .setHeader('Content-Type', 'image/png')
        .setHeader('Content-Length', 1)
        .setHeader('Cache-Control', 'max-age=600')
      throw new Error('boom')
    }
    const filters = [{ afterReceiveRequest: ({ res }) => void res.setHeader('X-Frame-Options', 'DENY') }]
    const { request } = await host.serve(t, { filters }, { routes: { 'GET /': half } })
    const { body, headers } = await request.get('/').expect(500).expect('X-Frame-Options', 'DENY')
    assert.equal(body.code, 'internal_error')
    assert.equal(headers['cache-control'], undefined)
  })

  for (const [hooks, filters] of [
    ['no hook', []],
    ['a response hook', [{ beforeSendResponse: () => tick() }]],
  ]) {
    const streaming = (t, source, outcomes = []) =>
      host.serve(
        t,
        {
          filters: [...filters, { afterComplete: (_invocation, outcome) => void outcomes.push(outcome) }],
          dispatchers: [{ pattern: '/ours', dispatch: () => reply(200, source()) }],
        },
        { routes: { 'GET /apps': source } },
      )

    for (const path of ['/ours', '/apps']) {
      test(`${path}, ${hooks}: a file that will not open is an ordinary 500`, async (t) => {
        const { request, logger } = await streaming(t, () => createReadStream(`${__filename}.missing`))
        assert.equal((await request.get(path).expect(500)).body.code, 'internal_error')
        assert.deepEqual(
          logger.errors.map(({ err }) => err.code),
          ['ENOENT'],
        )
      })

      test(`${path}, ${hooks}: a stream that fails midway is logged once and closes the connection`, async (t) => {
        const source = new PassThrough()
        const outcomes = []
        const { url, logger } = await streaming(t, () => source, outcomes)
        source.write('a start')
        const [response] = await once(get(url + path), 'response')
        const failure = Object.assign(new Error('the upstream reset'), { code: 'ECONNRESET' })
        source.destroy(failure)
        await assert.rejects(response.toArray(), { code: 'ECONNRESET' })
        await until(() => outcomes.length)
        assert.deepEqual(
          logger.errors.map(({ err }) => err),
          [failure],
        )
        assert.deepEqual([outcomes[0].status, outcomes[0].aborted, outcomes[0].error], [200, true, failure])
      })

      test(`${path}, ${hooks}: a cancelled download is an abort, not an error`, async (t) => {
        const source = new PassThrough()
        const outcomes = []
        const { url, logger } = await streaming(t, () => source, outcomes)
        source.write('a start')
        const [response] = await once(get(url + path), 'response')
        response.destroy()
        await until(() => outcomes.length)
        if (path === '/ours') await until(() => source.destroyed)
        await tick()
        assert.deepEqual([outcomes[0].aborted, outcomes[0].error, logger.errors], [true, undefined, []])
      })
    }
  }
})
