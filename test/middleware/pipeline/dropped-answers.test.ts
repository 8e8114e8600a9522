import assert from 'node:assert/strict'
import { createReadStream } from 'node:fs'
import { PassThrough } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { test } from 'node:test'
import { setImmediate as tick } from 'node:timers/promises'
import { defineSchema, InvocationException, reply } from 'combware'
import { forEachHost } from '../../support/hosts'
import { deferred, until } from '../../support/wire'

/** Gives up on the rest of the chain, as a timeout does. */
const impatient = {
  name: 'impatient',
  async handle(_invocation, next) {
    next()
    await tick()
    throw new InvocationException(504, 'too slow')
  },
}
const tooSlow = { message: 'too slow', code: 'gateway_timeout' }

forEachHost((host) => {
  const lateAnswers = {
    'a head of its own': (res) => void res.writeHead(200, { 'Content-Type': 'text/html' }).end('late'),
    'headers for its body': (res) =>
      res.setHeader('Content-Type', 'text/html').setHeader('Content-Encoding', 'gzip') && 'late',
  }
  for (const [what, answer] of Object.entries(lateAnswers)) {
    test(`a route that comes late with ${what}, while a hook runs, does not spoil the failure`, async (t) => {
      const [hookRuns, answered] = [deferred(), deferred()]
      const late = async ({ res }) => {
        await hookRuns.promise
        setImmediate(answered.resolve)
        return answer(res)
      }
      const beforeSendResponse = () => {
        hookRuns.resolve()
        return answered.promise
      }
      const options = { handlers: [impatient], filters: [{ beforeSendResponse }] }
      const { request } = await host.serve(t, options, { routes: { 'GET /': late } })
      await request.get('/').expect('Content-Type', /json/).expect(504, tooSlow)
    })
  }

  test('a route that comes after the failure has gone may do what it likes, and its stream is closed', async (t) => {
    const response = deferred()
    const routes = { 'GET /': ({ res }) => void response.resolve(res) }
    const { request } = await host.serve(t, { handlers: [impatient] }, { routes })
    await request.get('/').expect(504, tooSlow)
    const res = await response.promise
    await until(() => res.closed)
    res
      .setHeader('X-A', '1')
      .appendHeader('X-A', '2')
      .setHeaders(new Map([['X-B', '1']]))
    res.removeHeader('X-A')
    const source = new PassThrough()
    source.pipe(res.writeHead(200))
    await until(() => source.destroyed)
  })

  test('a second answer of the app does not take the place of a replaced first one', async (t) => {
    const withhold = ({ res }) => res.end('second') && tick()
    const filters = [{ beforeSendResponse: () => assert.fail('withheld') }, { beforeSendResponse: withhold }]
    const { request } = await host.serve(t, { filters }, { routes: { 'GET /': ({ res }) => void res.end('first') } })
    await request.get('/').expect(500, /internal_error/)
  })

  test('a cookie that the app sets after its answer is not sent', async (t) => {
    const forgetsToReturn = ({ res }) => {
      res.writeHead(401).end('refused')
      res.setHeader('Set-Cookie', 'login=1')
    }
    const options = { filters: [{ beforeSendResponse() {} }] }
    const { request } = await host.serve(t, options, { routes: { 'GET /': forgetsToReturn } })
    assert.equal((await request.get('/').expect(401, 'refused')).headers['set-cookie'], undefined)
  })

  test("replacing what the app pipes is no failure of the app's", async (t) => {
    const source = new PassThrough()
    const ended = deferred()
    const pipes = ({ res }) => pipeline(source, res).finally(() => setImmediate(ended.resolve))
    const filters = [{ beforeSendResponse: (_invocation, answer) => void Object.assign(answer, { body: 'instead' }) }]
    const { request, logger } = await host.serve(t, { filters }, { routes: { 'GET /': pipes } })
    source.write('never sent')
    await request.get('/').expect(200, 'instead')
    await ended.promise
    assert.deepEqual(logger.errors, [])
  })

  test('trailers go with the body that they were announced for', async (t) => {
    const withTrailer = ({ req, res }) => {
      res.setHeader('Trailer', 'X-Sum').setHeader('Content-Type', 'text/plain')
      if (req.url === '/fails') assert.fail('boom')
      res.write('a')
      res.addTrailers({ 'X-Sum': '1' })
      res.end()
    }
    const beforeSendResponse = ({ path }, answer) => void (path === '/replaced' && Object.assign(answer, { body: 'b' }))
    const routes = { 'GET /:way': withTrailer }
    const { request } = await host.serve(t, { filters: [{ beforeSendResponse }] }, { routes })
    assert.deepEqual({ ...(await request.get('/kept').expect(200, 'a')).res.trailers }, { 'x-sum': '1' })
    await request.get('/replaced').expect(200, 'b')
    await request.get('/fails').expect(500, /internal_error/)
  })

  test('a whole body is never sent as chunked too', async (t) => {
    const dispatch = () => reply(200, 'copied', { 'Transfer-Encoding': 'chunked' })
    const { request } = await host.serve(t, { dispatchers: [{ dispatch }] })
    await request.get('/').expect(200, 'copied').expect('Content-Length', '6')
  })

  test('a failure does not take the headers that an operation set for its own body', async (t) => {
    const handle = ({ res }) => {
      res.setHeader('Content-Type', 'text/html').setHeader('Cache-Control', 'max-age=60')
      throw new InvocationException(404, 'no page <b>')
    }
    const schemas = [defineSchema({ schemaId: 'pages', operations: { show: { method: 'GET', handle } } })]
    const { request } = await host.serve(t, { schemas })
    const { headers } = await request.get('/').expect(404).expect('Content-Type', /json/)
    assert.equal(headers['cache-control'], undefined)
  })

  test('what a handler does to a shared reply does not reach the next caller', async (t) => {
    const shared = reply(200, 'same')
    async function handle({ query }, next) {
      const answer = await next()
      if (query.user) answer.setHeader('Set-Cookie', `user=${query.user}`)
      return answer
    }
    const { request } = await host.serve(t, {
      handlers: [{ name: 'greet', handle }],
      dispatchers: [{ dispatch: () => shared }],
    })
    await request.get('/?user=ann').expect('Set-Cookie', 'user=ann')
    assert.equal((await request.get('/')).headers['set-cookie'], undefined)
  })

  for (const path of host.family === 'koa' ? ['/ours', '/apps'] : ['/ours']) {
    test(`${path}: a stream that fails while a handler has it is an ordinary failure`, async (t) => {
      const missing = () => createReadStream(`${__filename}.missing`)
      async function handle(_invocation, next) {
        const answer = await next()
        await until(() => answer.body.closed)
        return answer
      }
      const { request } = await host.serve(
        t,
        {
          handlers: [{ name: 'slow', handle }],
          dispatchers: [{ pattern: '/ours', dispatch: () => reply(200, missing()) }],
        },
        { routes: { 'GET /apps': missing } },
      )
      await request.get(path).expect(500, /internal_error/)
    })
  }
})
