import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { get } from 'node:http'
import { PassThrough, Readable } from 'node:stream'
import { test } from 'node:test'
import { setImmediate as tick } from 'node:timers/promises'
import { createGunzip } from 'node:zlib'
import { InvocationException, reply } from 'combware'
import compression from 'compression'
import koaCompress from 'koa-compress'
import { forEachHost } from '../../support/hosts'
import { deferred, until } from '../../support/wire'

/** A filter whose response hook does its work only after the app has moved on. */
const slowly = (change) => ({
  async beforeSendResponse(invocation, answer) {
    await tick()
    await change(answer, invocation)
  },
})

const mark = slowly((answer) => {
  answer.status = 203
  answer.setHeader('X-Hook', answer.streaming ? 'streaming' : 'whole')
  answer.removeHeader('X-App')
})

const large = 'x'.repeat(5000)
const typed = (res) => res.setHeader('Content-Type', 'text/plain').setHeader('X-App', '1')
const ways = {
  'GET /value': ({ res }) => typed(res) && large,
  'GET /end': ({ res }) => void typed(res).end(large),
  'GET /head': ({ res }) => void res.writeHead(200, { 'Content-Type': 'text/plain', 'X-App': '1' }).end(large),
  'GET /stream': ({ res }) => typed(res) && Readable.from([large.slice(0, 10), large.slice(10)]),
  'GET /writes': ({ res }) => {
    typed(res).write(large.slice(0, 10))
    res.end(large.slice(10))
  },
}

forEachHost((host) => {
  const compress = (app) => app.use(host.family === 'koa' ? koaCompress({ br: false }) : compression())
  const mountings = { 'no compression': {} }
  if (host.family !== 'node') {
    Object.assign(mountings, { 'compression before': { before: compress }, 'compression after': { after: compress } })
  }

  for (const [mounting, shape] of Object.entries(mountings)) {
    test(`${mounting}: an async hook changes status and headers, however the app answers`, async (t) => {
      const { request, logger } = await host.serve(t, { filters: [mark] }, { ...shape, routes: ways })
      for (const path of ['/value', '/end', '/head', '/stream', '/writes']) {
        const { headers } = await request.get(path).expect(203, large)
        assert.equal(headers['x-app'], undefined, path)
        assert.ok(headers['x-hook'], path)
        const isCompressed = mounting !== 'no compression' && (host.family === 'express' || /value|stream/.test(path))
        assert.equal(headers['content-encoding'], isCompressed ? 'gzip' : undefined, path)
      }
      assert.deepEqual(logger.errors, [])
    })

    test(`${mounting}: a hook replaces the body, however the app answers`, async (t) => {
      const replacement = { replaced: 'y'.repeat(3000) }
      const filters = [slowly((answer) => Object.assign(answer, { body: replacement }))]
      const { request, logger } = await host.serve(t, { filters }, { ...shape, routes: ways })
      for (const path of ['/value', '/end', '/head', '/stream', '/writes']) {
        await request.get(path).expect(200, replacement)
      }
      assert.deepEqual(logger.errors, [])
    })

    test(`${mounting}: an event arrives while its stream is open`, async (t) => {
      const events = new PassThrough()
      const dispatch = () => reply(200, events, { 'Content-Type': 'text/event-stream' })
      const ownEvents = ({ res }) =>
        void res.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n')
      const { url } = await host.serve(
        t,
        { filters: [mark], dispatchers: [{ pattern: '/ours', dispatch }] },
        { ...shape, routes: { 'GET /apps': ownEvents } },
      )
      for (const path of ['/ours', '/apps']) {
        const [response] = await once(get(url + path, { headers: { 'Accept-Encoding': 'gzip' } }), 'response')
        if (path === '/ours') events.write('data: 1\n\n')
        const text = response.headers['content-encoding'] ? response.pipe(createGunzip()) : response
        assert.equal(String(await once(text, 'data')), 'data: 1\n\n')
        assert.equal(response.headers['x-hook'], 'streaming')
        response.destroy()
      }
      await until(() => events.destroyed)
    })

    test(`${mounting}: a large stream is never collected, and arrives whole`, async (t) => {
      // Random, or a compressor would swallow the whole stream into its small buffer.
      const chunk = () => randomBytes(8000).toString('hex')
      let produced = 0
      const source = () =>
        new Readable({
          read() {
            this.push(produced++ < 300 ? chunk() : null)
          },
        })
      let producedBeforeSending
      const hook = slowly(async () => {
        for (let turn = 0; turn < 50; turn++) await tick()
        producedBeforeSending = produced
      })
      const { request } = await host.serve(
        t,
        { filters: [hook] },
        { ...shape, routes: { 'GET /': ({ res }) => typed(res) && source() } },
      )
      assert.equal((await request.get('/').expect(200)).text.length, 300 * 16_000)
      assert.ok(producedBeforeSending < 50, `${producedBeforeSending} chunks were read ahead`)
    })
  }

  test('a replaced body gets its own length, and loses the old ETag', async (t) => {
    const filters = [slowly((answer) => Object.assign(answer, { body: `${answer.body}, wörld` }))]
    const hello = ({ res }) => void res.writeHead(200, { 'Content-Length': 5, ETag: '"old"' }).end('hello')
    const { request } = await host.serve(t, { filters }, { routes: { 'GET /': hello } })
    const { headers } = await request.get('/').expect('hello, wörld').expect('Content-Length', '13')
    assert.equal(headers.etag, undefined)
  })

  test('a hook can put a stream through a transform', async (t) => {
    const shout = async function* (source) {
      for await (const chunk of source) yield String(chunk).toUpperCase()
    }
    const filters = [slowly((answer) => Object.assign(answer, { body: Readable.from(shout(answer.body)) }))]
    const dispatch = () => reply(200, Readable.from(['a', 'b']), { 'Content-Type': 'text/plain' })
    const { request } = await host.serve(t, { filters, dispatchers: [{ dispatch }] })
    await request.get('/').expect('AB')
  })

  test('a stream that is replaced is closed', async (t) => {
    const source = new PassThrough()
    source.write('never sent')
    const filters = [slowly((answer) => Object.assign(answer, { body: 'instead' }))]
    const { request } = await host.serve(t, { filters }, { routes: { 'GET /': ({ res }) => typed(res) && source } })
    await request.get('/').expect(200, 'instead')
    await until(() => source.destroyed)
  })

  test('a hook that throws turns the reply into a failure, and no hook runs twice', async (t) => {
    const seen = []
    const watch = (name) => slowly(({ status }) => seen.push(`${name} ${status}`))
    const refuse = slowly(() => Promise.reject(new InvocationException(451, 'withheld')))
    const download = ({ res }) => res.setHeader('Content-Disposition', 'attachment') && ways['GET /stream']({ res })
    const { request } = await host.serve(
      t,
      { filters: [watch('first'), refuse, watch('last')] },
      { routes: { ...ways, 'GET /download': download } },
    )
    for (const path of ['/value', '/head', '/writes', '/download']) {
      const { headers } = await request
        .get(path)
        .expect(451, { message: 'withheld', code: 'unavailable_for_legal_reasons' })
      assert.equal(headers['content-disposition'], undefined)
      assert.deepEqual(seen.splice(0), ['first 200', 'last 451'])
    }
  })

  test('hooks see a 404 and a failure too', async (t) => {
    const filters = [slowly((answer) => Object.assign(answer, { body: { error: answer.body.code } }))]
    const { request } = await host.serve(t, { filters }, { routes: { 'GET /': () => assert.fail('boom') } })
    await request.get('/nowhere').expect(404, { error: 'not_found' })
    await request.get('/').expect(500, { error: 'internal_error' })
  })

  test("the app's first answer stands while a slow hook runs", async (t) => {
    const looksSent = deferred<boolean[]>()
    const twice = ({ res }) => {
      res.statusCode = 401
      res.end('refused')
      looksSent.resolve([res.headersSent, res.writableEnded])
      res.statusCode = 200
      res.setHeader('Content-Length', 6)
      res.end('secret')
    }
    const { request } = await host.serve(t, { filters: [slowly(() => {})] }, { routes: { 'GET /': twice } })
    await request.get('/').expect(401, 'refused')
    assert.deepEqual(await looksSent.promise, [true, true])
  })

  test('a header value cannot add a header', async (t) => {
    const filters = [slowly((answer, { query }) => answer.setHeader('X-Echo', query.echo))]
    const { request } = await host.serve(t, { filters }, { routes: ways })
    const { headers } = await request.get('/value?echo=a%0d%0aX-Forged:%201').expect(500)
    assert.equal(headers['x-forged'], undefined)
  })
})

forEachHost(
  (host) => {
    test('a hook gets the value before serialising, and may change it in place', async (t) => {
      const filters = [slowly(({ body }) => Reflect.deleteProperty(body, 'password'))]
      const { request } = await host.serve(
        t,
        { filters },
        { routes: { 'GET /': () => ({ name: 'a', password: 'b' }) } },
      )
      await request.get('/').expect(200, { name: 'a' }).expect('Content-Length', '12')
    })
  },
  'koa',
  'express',
)
