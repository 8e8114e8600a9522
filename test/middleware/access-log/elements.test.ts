import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import http2 from 'node:http2'
import { connect } from 'node:net'
import { test } from 'node:test'
import { createChassis, defineSchema, InvocationException, reply } from 'combware'
import { toNode } from 'combware/node'
import { forEachHost } from '../../support/hosts'
import { serveLogged } from '../../support/logged'
import { memoryLogger } from '../../support/memory-logger'
import { deferred, rawRequest, until } from '../../support/wire'

const routes = { 'GET /items/:id': () => 'héllo' }
const orders = defineSchema({
  schemaId: 'orders',
  path: '/orders',
  operations: { find: { method: 'GET', path: '/{id}', handle: () => 'found' } },
})

forEachHost((host) => {
  test("the default line is ServiceComb's", async (t) => {
    const { request, next } = await serveLogged(t, host, {}, { routes })
    await request.get('/items/7?colour=red')
    assert.match(
      await next(),
      /^127\.0\.0\.1 - - \w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d \S+ "GET \/items\/7 HTTP\/1\.1" 200 6 \d+$/,
    )
  })

  test('each element prints its part of the request', async (t) => {
    const expected = {
      '%m cs-method': 'GET GET',
      '%s sc-status %>s': '200 200 200',
      '%h %v': '127.0.0.1 127.0.0.1',
      '%B %b': '6 6',
      '%r': '"GET /items/a%20b HTTP/1.1"',
      '%U cs-uri-stem': '/items/a%20b /items/a%20b',
      '%q cs-uri-query': 'x=1&y=2 x=1&y=2',
      'cs-uri': '/items/a%20b?x=1&y=2',
      '%H %SCB-transport': 'HTTP/1.1 rest',
      '%{X-SHOP}i %{x-served}o %{theme}C': 'north first dark',
      '%SCB-traceId %{tenant}SCB-ctx': 'abc123 acme',
      '%u': 'mira',
    }
    const afterReceiveRequest = (invocation) => {
      invocation.subject = { ...invocation.subject, principal: 'mira' }
      invocation.res.setHeader('X-Served', ['first', 'second'])
    }
    const pattern = [...Object.keys(expected), '%p'].join('\t')
    const { request, next, port } = await serveLogged(
      t,
      host,
      pattern,
      { routes },
      { filters: [{ afterReceiveRequest }] },
    )
    await request.get('/items/a%20b?x=1&y=2').set({
      'X-Shop': 'north',
      Cookie: 'lang=en; theme=dark',
      'x-cse-context': '{"tenant":"acme","X-B3-TraceId":"abc123"}',
    })
    assert.deepEqual((await next()).split('\t'), [...Object.values(expected), String(port)])
  })

  test('a missing value is a dash, and an empty body is 0 or a dash', async (t) => {
    const pattern = '%u %q %{a}i %{constructor}i %{a}o %{a}C %{toString}C %{a}SCB-ctx %b %B'
    const { request, next } = await serveLogged(t, host, pattern, { routes })
    await request.head('/items/7').expect(200)
    assert.equal(await next(), '- - - - - - - - - 0')
  })

  test('headers that the app gave to writeHead are seen', async (t) => {
    const handle = ({ res }) => void res.writeHead(201, { 'X-Cache': 'miss' }).end()
    const { request, next } = await serveLogged(t, host, '%s %{X-Cache}o', { routes: { 'GET /': handle } })
    await request.get('/')
    assert.equal(await next(), '201 miss')
  })

  test('durations are whole milliseconds and seconds, and the time is that of the arrival', async (t) => {
    t.mock.timers.enable({ apis: ['Date'], now: Date.UTC(2025, 0, 1, 12) })
    let now = 1000
    t.mock.method(performance, 'now', () => now)
    const slow = () => {
      now += 2999.5
      t.mock.timers.tick(2999)
      return 'done'
    }
    const { request, next } = await serveLogged(t, host, '%D %T %{HH:mm:ss.SSS|UTC|}t', { routes: { 'GET /': slow } })
    await request.get('/')
    assert.equal(await next(), '2999 2 12:00:00.000')
  })

  test('the route is a pattern with its mount point, or a fixed label', async (t) => {
    const mount = host.family === 'node' ? '' : '/v1'
    const { request, next } = await serveLogged(t, host, '%U %R', { routes, mount }, { schemas: [orders] })
    for (const [path, route] of [
      ['/orders/7', `${mount}/orders/{id}`],
      ['/items/7', host.family === 'node' ? 'unmatched' : '/v1/items/:id'],
      ['/nothing/7', 'unmatched'],
    ]) {
      await request.get(mount + path)
      assert.equal(await next(), `${mount}${path} ${route}`)
    }
  })

  test('a forwarded address shows only through a trusted proxy', async (t) => {
    for (const [trustProxy, address] of [
      [[], '127.0.0.1'],
      [['loopback'], '203.0.113.9'],
    ]) {
      const { request, next } = await serveLogged(t, host, '%h', { routes }, { trustProxy })
      await request.get('/items/7').set('X-Forwarded-For', '198.51.100.1, 203.0.113.9')
      assert.equal(await next(), address)
    }
  })

  test('preflights, refusals and failures get one line each', async (t) => {
    const filters = [
      { pattern: '/early', afterReceiveRequest: () => reply(202) },
      { pattern: '/refused', afterReceiveRequest: () => Promise.reject(new InvocationException(403)) },
    ]
    const { request, lines, port, chassis } = await serveLogged(
      t,
      host,
      '%m %U %s',
      { routes: { 'GET /broken': () => Promise.reject(new Error('broken')) } },
      { filters, cors: { origins: ['https://shop.example'] } },
    )
    for (const origin of ['https://shop.example', 'https://other.example']) {
      await request.options('/a').set({ Origin: origin, 'Access-Control-Request-Method': 'PUT' })
    }
    for (const path of ['/early', '/refused', '/broken', '/none', '/%zz']) await rawRequest(port, `GET ${path}`)
    await request.get('/a').set('x-cse-context', '{')
    await until(() => lines.length >= 8)
    await chassis.stop()
    assert.deepEqual(lines.toSorted(), [
      ...['GET /%zz 400', 'GET /a 400', 'GET /broken 500', 'GET /early 202', 'GET /none 404', 'GET /refused 403'],
      ...['OPTIONS /a 204', 'OPTIONS /a 403'],
    ])
  })

  test('a client that gives up costs one line, with its duration and no status', async (t) => {
    const [arrived, answer] = [deferred(), deferred<string>()]
    const wait = () => {
      arrived.resolve()
      return answer.promise
    }
    const shape = { routes: { ...routes, 'GET /wait': wait } }
    const { port, request, next, logger } = await serveLogged(t, host, '%U %s %B %h %p %D', shape)
    const socket = connect(port, '127.0.0.1')
    socket.write('GET /wait HTTP/1.1\r\nHost: a\r\n\r\n')
    await arrived.promise
    socket.destroy()
    assert.match(await next(), new RegExp(`^/wait - 0 127.0.0.1 ${port} \\d+$`))
    answer.resolve('too late')
    await request.get('/items/7')
    assert.match(await next(), /^\/items\/7 200 /)
    assert.deepEqual(logger.errors, [])
  })

  test('json tells a download that was cut short from one that ended', async (t) => {
    const partly = ({ res }) => void res.write('12345')
    const { url, next } = await serveLogged(t, host, 'json', { routes: { 'GET /': partly } })
    const [response] = await once(get(url), 'response')
    response.destroy()
    const { status, aborted, bytes } = JSON.parse(await next())
    assert.deepEqual({ status, aborted, bytes }, { status: 200, aborted: true, bytes: 5 })
  })

  test('a large answer that the client stops reading is an abort', async (t) => {
    const large = () => Buffer.alloc(64 * 1024 * 1024)
    const { url, next } = await serveLogged(t, host, '%s', { routes: { 'GET /': large } })
    const [response] = await once(get(url), 'response')
    response.destroy()
    assert.equal(await next(), '-')
  })
})

test('a request over HTTP/2 shows its address, protocol, status and size', async (t) => {
  const line = deferred<string>()
  const chassis = createChassis({ accessLog: { pattern: '%h %H %s %B', write: line.resolve }, logger: memoryLogger() })
  const server = http2.createServer(toNode(chassis, (_req, res) => res.end('hello')))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`)
  t.after(() => session.close(() => server.close()))
  await session.request().toArray()
  assert.equal(await line.promise, '127.0.0.1 HTTP/2.0 200 5')
})
