import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { request as httpRequest } from 'node:http'
import { Readable } from 'node:stream'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { createChassis, defineSchema, iniRealm, loadConfig, localRegistry, reply } from 'combware'
import { koaBody } from 'koa-body'
import { forEachHost, listen } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { neverAnswer, provider, refusingUrl, withStatus } from '../../support/providers'
import { tempFile } from '../../support/temp-files'
import { deferred, rawRequest, until } from '../../support/wire'

const urlsOf = ({ seen }) => seen.map(({ url }) => url)
const configOf = (t, yaml) => loadConfig(tempFile(t, 'microservice.yaml', yaml))

/** Writes until the stream takes no more for a while, and says how much it took. Without back-pressure that is all. */
async function fillUp(stream, most = 256 * 1024 * 1024) {
  const chunk = Buffer.alloc(1024 * 1024)
  let written = 0
  while (written < most) {
    written += chunk.length
    if (stream.write(chunk)) continue
    if (!(await Promise.race([once(stream, 'drain'), sleep(100)]))) break
  }
  return written
}

forEachHost((host) => {
  const edgeTo = (t, { url }, options = {}, shape = {}) =>
    host.serve(
      t,
      { registry: localRegistry({ orders: url, billing: url }), edge: { services: ['orders'] }, ...options },
      shape,
    )

  test('passes on method, path, query and body, and brings back status, headers and body', async (t) => {
    const orders = await provider(t, (req, res) => withStatus(409)(req, res.setHeader('Set-Cookie', ['a=1', 'b=2'])))
    const { request } = await edgeTo(t, orders)
    const { headers } = await request
      .patch('/api/orders/a%2Fb/%C3%A9?x=%20&x=2')
      .send({ n: 1 })
      .expect(409, { message: 'no' })
    assert.deepEqual(headers['set-cookie'], ['a=1', 'b=2'])
    const [{ method, url, body, headers: sent }] = orders.seen
    assert.deepEqual(
      [method, url, body, sent['content-length']],
      ['PATCH', '/orders/a%2Fb/%C3%A9?x=%20&x=2', '{"n":1}', '7'],
    )
  })

  test('leaves compressed, empty and HEAD answers as they are', async (t) => {
    const zipped = gzipSync('{"a":1}')
    const about = { 'Content-Type': 'application/json', 'Content-Encoding': 'gzip', 'Content-Length': zipped.length }
    const orders = await listen(t, ({ url }, res) =>
      url === '/orders/none' ? res.writeHead(204).end() : res.writeHead(200, about).end(zipped),
    )
    const { request } = await edgeTo(t, orders)
    await request.get('/api/orders/a').expect(200, { a: 1 })
    await request.head('/api/orders/a').expect(200).expect('Content-Length', String(zipped.length))
    await request.delete('/api/orders/none').expect(204)
  })

  test('reaches only the services that it exposes, and leaves other paths to the app', async (t) => {
    const orders = await provider(t)
    const { request } = await edgeTo(t, orders, {}, { routes: { 'GET /api/own': () => ({ own: true }) } })
    await request.get('/api/own').expect(200, { own: true })
    for (const path of ['billing/a', 'default:billing/a', 'orders:billing/a', 'ordersx/a', 'ORDERS/a']) {
      await request.get(`/api/${path}`).expect(404)
    }
    assert.deepEqual(orders.seen, [])
  })

  test("drops hop-by-hop headers, credentials, and an outsider's context and forwarding headers", async (t) => {
    const answer = { Connection: 'x-inner', 'X-Inner': '1', 'Access-Control-Allow-Origin': '*', 'X-Kept': '1' }
    const orders = await provider(t, (_req, res) => void res.writeHead(200, answer).end())
    const filters = [{ afterReceiveRequest: ({ context }) => void Object.assign(context, { checked: 'yes' }) }]
    const { port } = await edgeTo(t, orders, { filters, service: { name: 'gate' } })
    const forged =
      'X-Forwarded-For X_Forwarded_For X-Forwarded-Host X-Forwarded-Proto X-Forwarded-Prefix Forwarded X-Real-IP'
    const others =
      'X-Hop TE Keep-Alive Proxy-Authorization Authorization Cookie X-Original-URL X-HTTP-Method-Override X-Kept'
    const { head } = await rawRequest(port, 'GET /api/orders/a', {
      ...Object.fromEntries(`${forged} ${others}`.split(' ').map((name) => [name, '1'])),
      Connection: 'close, X-Hop',
      'X-B3-TraceId': 'abc',
      'x-cse-target-microservice': 'billing',
      'x-cse-context': '{"user":"admin"}',
    })
    const [{ headers, context }] = orders.seen
    assert.deepEqual(context, { checked: 'yes', 'X-B3-TraceId': 'abc', 'x-cse-src-microservice': 'gate' })
    assert.deepEqual(headers, {
      host: `127.0.0.1:${orders.port}`,
      connection: 'keep-alive',
      'x-kept': '1',
      'x-b3-traceid': 'abc',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'http',
      'x-forwarded-host': 'localhost',
      'x-cse-target-microservice': 'orders',
      'x-cse-context': headers['x-cse-context'],
    })
    assert.match(head, /x-kept/i)
    assert.doesNotMatch(head, /x-inner|access-control/i)
  })

  test('an outsider cannot use Connection to take away a header that a filter has set or judged', async (t) => {
    const orders = await provider(t)
    const judged = []
    function afterReceiveRequest({ headers, ip }) {
      judged.push(headers['x-scope'], ip)
      headers['x-tenant'] = 'acme'
    }
    const { port } = await edgeTo(t, orders, { filters: [{ afterReceiveRequest }], trustProxy: ['loopback'] })
    await rawRequest(port, 'GET /api/orders', {
      Connection: 'close, X-Tenant, X-Scope, X-Forwarded-For',
      'X-Tenant': 'acme',
      'X-Scope': 'own',
      'X-Forwarded-For': '192.0.2.1',
    })
    const { 'x-tenant': tenant, 'x-scope': scope } = orders.seen[0].headers
    assert.deepEqual([tenant, scope, judged], ['acme', undefined, [undefined, '192.0.2.1']])
  })

  test('a body arrives although Connection names its length', async (t) => {
    const orders = await provider(t)
    const { request } = await edgeTo(t, orders)
    await request.post('/api/orders').set('Connection', 'close, Content-Length').send({ n: 1 }).expect(200)
    assert.equal(orders.seen[0].body, '{"n":1}')
  })

  test("keeps the edge's Vary beside the provider's, and the bytes of a header that is not ASCII", async (t) => {
    const head = 'Vary: Accept\r\nContent-Length: 1\r\nContent-Disposition: inline; filename="éčĊ菜单"\r\nX-Name: 菜单'
    const orders = await listen(t, ({ socket }) => socket.end(`HTTP/1.1 200 OK\r\n${head}\r\n\r\nx`))
    const { port } = await edgeTo(t, orders, { cors: { origins: ['https://shop.example'] } })
    const answer = await rawRequest(port, 'GET /api/orders', { Origin: 'https://shop.example' })
    for (const header of [/vary: Accept, Origin/i, /filename="éčĊ菜单"/, /x-name: 菜单/i])
      assert.match(answer.head, header)
  })

  test('a caller that stops reading does not keep a connection to the provider', async (t) => {
    let answering
    const orders = await listen(t, (_req, res) => {
      const endless = new Readable({ read: () => endless.push(Buffer.alloc(1024 * 1024)) })
      answering = endless.pipe(res)
    })
    const { url } = await edgeTo(t, orders)
    // Not mock timers, which would stop undici's own clock for later tests.
    const start = setTimeout
    t.mock.method(globalThis, 'setTimeout', (work, millis, ...rest) =>
      start(work, millis === 60_000 ? 200 : millis, ...rest),
    )
    const [download] = await once(httpRequest(`${url}/api/orders`).end(), 'response')
    download.on('error', () => {})
    await until(() => answering.closed)
    await assert.rejects(download.toArray(), { code: 'ECONNRESET' })
  })

  test("passes on credentials when told to, and a trusted proxy's client address", async (t) => {
    const orders = await provider(t)
    const { request } = await edgeTo(t, orders, {
      trustProxy: ['loopback'],
      edge: { services: ['orders'], forwardCredentials: true },
    })
    await request
      .get('/api/orders')
      .set({ Authorization: 'Bearer a', Cookie: 'b=c', 'X-Forwarded-For': '192.0.2.1, 192.0.2.2' })
      .expect(200)
    const { authorization, cookie, 'x-forwarded-for': client } = orders.seen[0].headers
    assert.deepEqual([authorization, cookie, client], ['Bearer a', 'b=c', '192.0.2.2'])
  })

  test('stands behind auth, and never relays what auth let in as a public operation', async (t) => {
    const orders = await provider(t)
    const realms = [iniRealm(tempFile(t, 'shiro.ini', '[users]\nmira = secret'))]
    const open = { method: 'GET', path: '/{id}', requires: { public: true }, handle: () => 'local' }
    const { request } = await edgeTo(t, orders, {
      auth: { realms, jwt: { secret: randomUUID() } },
      schemas: [defineSchema({ schemaId: 'open', path: '/open', operations: { open } })],
      edge: { mappings: [{ pattern: '/**', service: 'orders' }] },
    })
    await request.get('/a').expect(401)
    await request.get('/open/7').expect(200, '"local"')
    const { body } = await request.post('/auth/login').send({ username: 'mira', password: 'secret' }).expect(200)
    await request.get('/a').auth(body.access_token, { type: 'bearer' }).expect(200)
    assert.deepEqual(urlsOf(orders), ['/a'])
  })

  test('no spelling of a path escapes its mapping or reaches the management routes', async (t) => {
    const orders = await provider(t)
    const mappings = [
      { pattern: 'GET /shop/public/**', service: 'orders', prefixSegmentCount: 1 },
      { pattern: /\/items\/[^/]+/, service: 'orders' },
      { pattern: '/all/**', service: 'orders', prefixSegmentCount: 1 },
    ]
    const { port } = await edgeTo(t, orders, { edge: { mappings } })
    const escapes = [
      '..',
      '%2e%2E',
      '.%2e',
      '..;',
      '%252e%252e',
      'a%2F..%2F..',
      'a%5C..%5C..',
      'a\\..\\..',
      '..%00',
      'a;b',
      '/',
    ]
    const management = [
      'scb/management',
      'SCB/Management',
      '%73cb/%6danagement',
      'scb%2Fmanagement',
      'scb%252Fmanagement',
    ]
    const lines = [
      ...escapes.map((step) => `GET /shop/public/${step}/admin`),
      ...['/shop/PUBLIC/a', '/shop%2Fpublic/a', '//x/shop/public/a', '/items/a/b', '/items/a%2Fb', '/x/items/a'].map(
        (path) => `GET ${path}`,
      ),
      'POST /shop/public/a',
      ...[
        ...management,
        'scb//management',
        'scb;a/management',
        'scb%3Ba/management',
        'scb/./management',
        'v1/scb/management',
      ].map((path) => `POST /all/${path}/schema/contents`),
      'GET http://localhost/all/scb/management/health',
    ]
    for (const line of lines) assert.ok([400, 404].includes((await rawRequest(port, line)).status), line)
    for (const path of ['/shop/public/a', '/items/a', '/all', '/all/scb/managements'])
      await rawRequest(port, `GET ${path}`)
    assert.deepEqual(urlsOf(orders), ['/public/a', '/items/a', '/', '/scb/managements'])
  })

  test('streams both ways at once, and holds each sender back to the pace of its reader', async (t) => {
    const reached = deferred()
    const orders = await listen(t, (req, res) => reached.resolve({ req, res }))
    const { url } = await edgeTo(t, orders)
    const upload = httpRequest(`${url}/api/orders/a`, { method: 'POST' })
    upload.write('x')
    const { req, res } = await reached.promise
    res.write('x')
    const [download] = await once(upload, 'response')
    const [sent, answered] = [await fillUp(upload), await fillUp(res)]
    assert.ok(Math.max(sent, answered) < 128 * 1024 * 1024)
    const sizeOf = (stream) => stream.reduce((size, chunk) => size + chunk.length, 0)
    upload.end()
    assert.equal(await sizeOf(req), sent + 1)
    res.end()
    assert.equal(await sizeOf(download), answered + 1)
  })

  test('a caller that leaves ends the call, and is no error', async (t) => {
    let closed = 0
    const reached = []
    const orders = await listen(t, ({ url }, res) => {
      reached.push(res.on('close', () => closed++))
      if (url === '/orders/events') res.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n')
    })
    const { url, logger } = await edgeTo(t, orders)
    const start = (method, path) => httpRequest(`${url}/api/orders/${path}`, { method }).on('error', () => {})
    const requests = [start('GET', 'waits').end(), start('POST', 'uploads'), start('GET', 'events').end()]
    requests[1].write('x')
    await Promise.all([once(requests[2], 'response'), until(() => reached.length === 3)])
    for (const request of requests) request.destroy()
    await until(() => closed === 3)
    assert.deepEqual(logger.errors, [])
  })

  test('an answer that a handler replaces is closed', async (t) => {
    const closed = deferred()
    const orders = await listen(t, (_req, res) => res.on('close', closed.resolve).write('x'))
    const handlers = [{ name: 'censor', handle: (_invocation, next) => next().then(() => reply(451)) }]
    const { request } = await edgeTo(t, orders, { handlers, consumer: { timeout: '1h' } })
    await Promise.all([request.get('/api/orders').expect(451), closed.promise])
  })

  test('an answer that comes before the upload has ended still arrives', async (t) => {
    const { url } = await edgeTo(t, await listen(t, (_req, res) => res.writeHead(413).end('too much')))
    const upload = httpRequest(`${url}/api/orders/a`, { method: 'POST' })
    upload.write('x')
    const [answer] = await once(upload, 'response')
    assert.deepEqual([answer.statusCode, String(await answer.toArray())], [413, 'too much'])
    upload.destroy()
  })

  test('a body that a filter has read still reaches the provider', async (t) => {
    const orders = await provider(t)
    const filters = [{ afterReceiveRequest: async (invocation) => void (await invocation.readBody()) }]
    const { request } = await edgeTo(t, orders, { filters })
    await request.post('/api/orders').type('json').send('{ "n": 1 }').expect(200)
    assert.equal(orders.seen[0].body, '{ "n": 1 }')
  })

  test('an upload passes a dead instance by, and no answer is a 502 or a 504', async (t) => {
    const [dead, orders, silent] = [await refusingUrl(t), await provider(t), await provider(t, neverAnswer)]
    const { request } = await host.serve(t, {
      registry: localRegistry({ orders: [dead, orders.url], dead, silent: silent.url }),
      consumer: { retry: { delay: 1 }, services: { silent: { timeout: 20 } } },
      edge: { services: ['orders', 'dead', 'silent'] },
    })
    await request.post('/api/orders').send({ n: 1 }).expect(200)
    assert.equal(orders.seen[0].body, '{"n":1}')
    assert.equal((await request.post('/api/dead').send({ n: 1 }).expect(502)).body.code, 'upstream_failed')
    assert.equal((await request.get('/api/silent').expect(504)).body.code, 'upstream_timeout')
  })

  test("follows ServiceComb's keys, with versions in the path and in mappings", async (t) => {
    const [one, two] = [await provider(t), await provider(t)]
    const registry = localRegistry({
      orders: [
        { endpoint: one.url, version: '1.4' },
        { endpoint: two.url, version: '2.0' },
      ],
    })
    const config = configOf(
      t,
      `servicecomb.http.dispatcher.edge:
      default: { enabled: true, prefix: rest, services: orders }
      url:
        enabled: true
        pattern: /url/.*
        mappings.new: { path: "/.*/new/.*", microserviceName: orders, versionRule: 2+, prefixSegmentCount: 2 }
      http.mappings.off: { path: /off, microserviceName: orders }`,
    )
    const { request, logger } = await host.serve(t, { registry, config })
    for (const path of ['/rest/orders/v1/a', '/rest/orders/V2/a', '/url/new/b']) await request.get(path).expect(200)
    for (const path of ['/rest/orders/a', '/rest/orders/v99999/a', '/other/new/b', '/off'])
      await request.get(path).expect(404)
    assert.deepEqual([urlsOf(one), urlsOf(two)], [['/orders/v1/a'], ['/orders/V2/a', '/b']])
    assert.deepEqual(logger.warnings, [])
  })

  if (host.family === 'node') return
  test("JSON that the app's parser has taken first still reaches the provider", async (t) => {
    const orders = await provider(t)
    const before = (app) => app.use(host.family === 'koa' ? koaBody() : host.framework.json())
    await (await edgeTo(t, orders, {}, { before })).request
      .post('/api/orders')
      .type('json')
      .send('{ "n": 1 }')
      .expect(200)
    assert.deepEqual(JSON.parse(orders.seen[0].body), { n: 1 })
  })

  test('works below a mount point', async (t) => {
    const orders = await provider(t)
    await (await edgeTo(t, orders, {}, { mount: '/v1' })).request.get('/v1/api/orders/a').expect(200)
    assert.deepEqual(urlsOf(orders), ['/orders/a'])
  })
})

test('a default edge that names no service exposes none, and says so', (t) => {
  const logger = memoryLogger()
  const chassis = createChassis({
    logger,
    config: configOf(t, 'servicecomb.http.dispatcher.edge.default.enabled: true'),
  })
  assert.deepEqual(chassis.explain().dispatchers, [])
  assert.match(logger.warnings[0].message, /exposes no service/)
})

test('a mistake in the edge stops the start', (t) => {
  const mapping = (text) => ({ config: configOf(t, `servicecomb.http.dispatcher.edge.url.mappings.a: { ${text} }`) })
  for (const [options, message] of [
    [{ edge: {} }, /say what it exposes/],
    [{ edge: true }, /edge: expected an object/],
    [{ edge: { services: ['*'] } }, /edge.services/],
    [{ edge: { services: ['a', 'bank:a'] } }, /edge.services: two are called "a"/],
    [{ edge: { services: ['a'], prefix: '**' } }, /edge.prefix/],
    [{ edge: { mappings: [{ pattern: 'shop/**', service: 'a' }] } }, /edge.mappings\[0\].pattern/],
    [{ edge: { mappings: [{ pattern: '/**', service: 'a', version: 'v1' }] } }, /edge.mappings\[0\].version/],
    [mapping('path: "/(", microserviceName: a'), /mappings.a.path/],
    [mapping('path: /a'), /needs a microserviceName/],
  ]) {
    assert.throws(() => createChassis(options), { name: 'ConfigError', message })
  }
})
