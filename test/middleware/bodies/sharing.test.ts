import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { PassThrough } from 'node:stream'
import { test } from 'node:test'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { currentInvocation, getSubject } from 'combware'
import { koaBody } from 'koa-body'
import multer from 'multer'
import { forEachHost } from '../../support/hosts'
import { authFor, bearerOf, echoSchema, schemaOf } from '../../support/schemas'
import { tempFolder } from '../../support/temp-files'

const reading = (seen = [], read = 'readBody') => ({
  afterReceiveRequest: async (invocation) => void seen.push(await invocation[read]()),
})

const byEvents = (req) =>
  new Promise((resolve) => {
    const chunks = []
    req.on('data', (chunk) => chunks.push(chunk)).on('end', () => resolve(chunks))
  })
const readers = [byEvents, (req) => req.toArray(), (req) => req.pipe(new PassThrough()).toArray()]

const bytesRoute = (read) => ({
  routes: {
    'POST /own': async ({ req }) => {
      await nextTurn()
      return { hex: Buffer.concat(await read(req)).toString('hex') }
    },
  },
})

forEachHost((host) => {
  test("the app's routes get their bodies untouched, beyond every limit", async (t) => {
    const { request } = await host.serve(t, { schemas: [echoSchema], bodies: { limit: 2 } }, bytesRoute(byEvents))
    await request.post('/own').type('json').send('{oops').expect(200, { hex: '7b6f6f7073' })
  })

  test('after a filter has read the body, the app gets the same bytes however it reads', async (t) => {
    for (const read of readers) {
      const seen = []
      const { request, url } = await host.serve(t, { filters: [reading(seen, 'readRawBody')] }, bytesRoute(read))
      for (const bytes of [randomBytes(3), randomBytes(300_000), Buffer.alloc(0)]) {
        const hex = bytes.toString('hex')
        await request.post('/own').send(bytes).expect(200, { hex })
        const chunked = await fetch(`${url}/own`, {
          method: 'POST',
          body: ReadableStream.from([bytes]),
          duplex: 'half',
        })
        assert.deepEqual(await chunked.json(), { hex })
        assert.deepEqual(seen.splice(0), [bytes, bytes])
      }
    }
  })

  test('a compressed body is parsed for the filter and stays compressed for the app', async (t) => {
    const seen = []
    const { url } = await host.serve(t, { filters: [reading(seen)] }, bytesRoute(byEvents))
    const body = gzipSync('{"a":1}')
    const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip' }
    const response = await fetch(`${url}/own`, { method: 'POST', body, headers })
    assert.deepEqual([await response.json(), seen], [{ hex: body.toString('hex') }, [{ a: 1 }]])
  })

  test('a body that was too large for a lenient filter reaches the app whole', async (t) => {
    const filters = [{ afterReceiveRequest: ({ readRawBody }) => readRawBody().catch(() => {}) }]
    const { url } = await host.serve(t, { filters, bodies: { limit: 10 } }, bytesRoute(byEvents))
    const bytes = randomBytes(200_000)
    const response = await fetch(`${url}/own`, { method: 'POST', body: ReadableStream.from([bytes]), duplex: 'half' })
    assert.equal((await response.json()).hex, bytes.toString('hex'))
  })

  test('what a filter has parsed is there for an app without a parser, and for an operation', async (t) => {
    const routes = { 'POST /own': ({ body }) => ({ body }) }
    const { request } = await host.serve(t, { filters: [reading()], schemas: [echoSchema] }, { routes })
    for (const path of ['/own', '/echo'])
      await request
        .post(path)
        .send({ a: 1 })
        .expect(200, { body: { a: 1 } })
  })

  test("on the app's routes a filter reads multipart under the body limit", async (t) => {
    const { request } = await host.serve(t, { filters: [reading()], bodies: { limit: '1kb' } })
    await request.post('/own').attach('doc', Buffer.alloc(2000), 'a.bin').expect(413)
  })

  test('100 requests at once keep their own bodies, callers and invocations', async (t) => {
    const handle = ({ body }) => [body.id, currentInvocation().query.id, getSubject().principal]
    const users = ['mira', 'tom', 'ada']
    const auth = authFor({ mira: {}, tom: {}, ada: {} })
    const { request } = await host.serve(t, { schemas: [schemaOf({ 'POST /id': handle })], auth })
    const bearers = await Promise.all(users.map((user) => bearerOf(request, user)))
    const calls = Array.from({ length: 100 }, (_, at) => {
      const [id, call] = [String(at), request.post(`/id?id=${at}`).set(bearers[at % 3])]
      const sent = at % 2 ? call.send({ id }) : call.field({ id }).attach('doc', Buffer.from(id), 'a')
      return sent.expect(200, [id, id, users[at % 3]])
    })
    await Promise.all(calls)
  })
})

forEachHost(
  (host) => {
    const isKoa = host.family === 'koa'
    const parsers = (t) => (app) =>
      isKoa
        ? app.use(koaBody({ multipart: true, formidable: { uploadDir: tempFolder(t) } }))
        : app.use(
            host.framework.json(),
            host.framework.urlencoded({ extended: false }),
            multer({ dest: tempFolder(t) }).any(),
          )
    const upload = (call) => call.field('a', '1').attach('doc', Buffer.from('hi'), 'a.txt')

    test("a body that the app's parser has read is reused, uploads too", async (t) => {
      const { request } = await host.serve(t, { schemas: [echoSchema] }, { before: parsers(t) })
      await request
        .post('/echo')
        .send({ a: 1 })
        .expect(200, { body: { a: 1 } })
      await request.post('/echo').type('json').send('{ }').expect(200, { body: {} })
      await request
        .post('/echo')
        .send('a=1')
        .expect(200, { body: { a: '1' } })
      const files = [{ field: 'doc', filename: 'a.txt', contentType: 'text/plain', size: 2, text: 'hi' }]
      await upload(request.post('/echo')).expect(200, { body: { a: '1' }, files })
    })

    test("login works with the app's parser before it, after it or absent", async (t) => {
      for (const shape of [{ before: parsers(t) }, { after: parsers(t) }, {}]) {
        const { request } = await host.serve(t, { auth: authFor({ mira: {} }) }, shape)
        await request
          .get('/auth/me')
          .set(await bearerOf(request, 'mira'))
          .expect(200, /mira/)
      }
    })

    test("the app's parser works after a filter has read the body", async (t) => {
      const seen = []
      const shape = { after: parsers(t), routes: { 'POST /own': ({ body }) => ({ body }) } }
      const { request } = await host.serve(t, { filters: [reading([], 'readRawBody')] }, shape)
      await request
        .post('/own')
        .send({ a: 1 })
        .expect(200, { body: { a: 1 } })
      const parsed = await host.serve(t, { filters: [reading(seen)] }, shape)
      await parsed.request
        .post('/own')
        .send({ a: 1 })
        .expect(200, { body: { a: 1 } })
      await upload(parsed.request.post('/own')).expect(200, { body: { a: '1' } })
      assert.deepEqual(seen, [{ a: 1 }, { a: '1' }])
    })

    test('a body that was consumed and not kept is a prompt 500 that says so in the log', async (t) => {
      const before = (app) =>
        isKoa
          ? app.use((ctx, next) => ctx.req.toArray().then(next))
          : app.use(host.framework.text(), (req, _res, next) => byEvents(req).then(() => next()))
      const { request, logger } = await host.serve(t, { schemas: [echoSchema] }, { before })
      await request.post('/echo').send({ a: 1 }).expect(500)
      assert.match(logger.errors[0].err.message, /read already, and was not kept/)
    })
  },
  'koa',
  'express',
)

forEachHost((host) => {
  test('a parser that passed over the body does not hide it', async (t) => {
    const { request } = await host.serve(
      t,
      { schemas: [echoSchema] },
      { before: (app) => app.use(host.framework.json()) },
    )
    await request
      .post('/echo')
      .send('a=1')
      .expect(200, { body: { a: '1' } })
    await request.post('/echo').type('json').send('{"__proto__":{"x":1},"a":1}').expect(200, '{"body":{"a":1}}')
  })

  test('bytes that express.raw has kept are parsed', async (t) => {
    const before = (app) => app.use(host.framework.raw({ type: '*/*' }))
    const { request } = await host.serve(t, { schemas: [echoSchema] }, { before })
    await request
      .post('/echo')
      .send({ a: 1 })
      .expect(200, { body: { a: 1 } })
  })
}, 'express')
