import assert from 'node:assert/strict'
import Module from 'node:module'
import { connect } from 'node:net'
import { test } from 'node:test'
import { createChassis, defineSchema, InvocationException, loadConfig, reply } from 'combware'
import { Counter, Registry, register } from 'prom-client'
import { forEachHost, hosts } from '../../support/hosts'
import { tempFile } from '../../support/temp-files'
import { deferred, rawRequest, until } from '../../support/wire'

const ordersBy = (handle) =>
  defineSchema({ schemaId: 'orders', path: '/orders', operations: { find: { method: 'GET', path: '/{id}', handle } } })
const schemas = [ordersBy(() => 'found')]
const configOf = (t, lines: string) =>
  loadConfig(tempFile(t, 'microservice.yaml', `servicecomb.metrics:\n${lines}`), { env: {} })

/** `samples` gives one metric's values by their labels, once no request is in flight. */
async function serveMetered(t, host, { metrics = {}, ...options } = {}, shape = {}) {
  const registry = new Registry()
  const served = await host.serve(t, { ...options, metrics: { ...metrics, registry } }, shape)
  const inFlight = async () => (await registry.getSingleMetric('combware_requests_in_flight').get()).values[0].value
  const samples = async (name: string) => {
    await until(async () => (await inFlight()) === 0)
    const found = (await registry.metrics()).matchAll(new RegExp(`^combware_${name}\\{(.*)\\} (.*)$`, 'gm'))
    const valuesIn = (labels: string) => labels.match(/(?<==")[^"]*/g).join(' ')
    return Object.fromEntries([...found].map(([, labels, value]) => [valuesIn(labels), Number(value)]))
  }
  return { ...served, samples, inFlight }
}

forEachHost((host) => {
  test('metrics: true serves Prometheus text, from a registry of its own', async (t) => {
    const [one, another] = [await host.serve(t, { metrics: true, schemas }), await host.serve(t, { metrics: true })]
    await one.request.get('/orders/7')
    const { text } = await one.request.get('/metrics').expect('Content-Type', /^text\/plain.*version=0\.0\.4/)
    assert.match(
      text,
      /^combware_request_duration_seconds_count\{method="GET",route="\/orders\/\{id\}",status="200"\} 1$/m,
    )
    assert.doesNotMatch((await another.request.get('/metrics').expect(200)).text, /orders/)
    assert.deepEqual(register.getMetricsAsArray(), [])
  })

  test('requests count by route pattern, never by path or by a rare method', async (t) => {
    const shape = { routes: { 'GET /items/:id': () => 'ok' } }
    const { port, samples } = await serveMetered(t, host, { schemas }, shape)
    for (const start of ['GET /orders', 'GET /items', 'PUT /none', 'PROPFIND /none']) {
      for (const id of [1, 2]) await rawRequest(port, `${start}/${id}`)
    }
    assert.deepEqual(await samples('request_duration_seconds_count'), {
      'GET /orders/{id} 200': 2,
      [`GET ${host.family === 'node' ? 'unmatched' : '/items/:id'} 200`]: 2,
      'PUT unmatched 404': 2,
      'other unmatched 404': 2,
    })
  })

  test('a request is in flight until its client leaves, and then counts as aborted', async (t) => {
    const { port, samples, inFlight } = await serveMetered(t, host, { schemas: [ordersBy(() => deferred().promise)] })
    const socket = connect(port, '127.0.0.1')
    socket.write('GET /orders/1 HTTP/1.1\r\nHost: a\r\n\r\n')
    await until(async () => (await inFlight()) === 1)
    socket.destroy()
    assert.deepEqual(await samples('request_duration_seconds_count'), { 'GET /orders/{id} aborted': 1 })
  })

  test("failures count by combware's codes only", async (t) => {
    const errors = {
      denied: new InvocationException(403),
      own: new InvocationException(409, 'taken', { code: 'name_taken' }),
      broken: Object.assign(new Error('from a library'), { code: 'not_found' }),
    }
    const failing = ordersBy(({ params }) => Promise.reject(errors[params.id]))
    const { request, samples } = await serveMetered(t, host, { schemas: [failing] })
    for (const path of ['/orders/denied', '/orders/denied', '/orders/own', '/orders/broken', '/none'])
      await request.get(path)
    assert.deepEqual(await samples('rejections_total'), { forbidden: 2, internal_error: 1, not_found: 1 })
  })

  test('time is put down to the stage that spent it', async (t) => {
    let now = 0
    t.mock.method(performance, 'now', () => now)
    const spend = (seconds: number, result?: unknown) => {
      now += seconds * 1000
      return result
    }
    const { request, samples, logger } = await serveMetered(t, host, {
      metrics: { slow: '31s' },
      cors: { origins: () => spend(1, true) },
      filters: [{ afterReceiveRequest: () => spend(2) }],
      invokeExtensions: [{ beforeMethodInvoke: () => spend(4) }],
      schemas: [
        ordersBy(({ res }) => {
          res.prependListener('finish', () => spend(16))
          return spend(8, 'found')
        }),
      ],
    })
    await request.get('/orders/1').set({ Origin: 'https://shop.example', 'X-B3-TraceId': 'abc' }).expect(200)
    const seconds = { prepare: 1, filters: 2, handlers: 4, execution: 8, send: 16 }
    const bySeries = Object.entries(seconds).map(([stage, value]) => [`/orders/{id} ${stage}`, value])
    assert.deepEqual(await samples('stage_duration_seconds_sum'), Object.fromEntries(bySeries))
    const [{ message, traceId, durationMs, stagesMs }] = logger.warnings
    assert.deepEqual([message, traceId, durationMs, stagesMs.execution], ['slow request', 'abc', 31_000, 8000])
  })

  test('a stage that was never reached is not counted', async (t) => {
    const { request, samples } = await serveMetered(t, host, { filters: [{ afterReceiveRequest: () => reply(401) }] })
    await request.get('/')
    const stages = Object.keys(await samples('stage_duration_seconds_count'))
    assert.deepEqual(stages, ['unmatched prepare', 'unmatched filters', 'unmatched send'])
  })

  test("the app's responses are not held back", async (t) => {
    const routes = { 'GET /': ({ res }) => ({ held: Object.hasOwn(res, 'write') }) }
    await (await host.serve(t, { metrics: true, traceHeader: true }, { routes })).request
      .get('/')
      .expect({ held: false })
  })

  test('with auth on, the metrics need a login unless requires says otherwise', async (t) => {
    const realms = [{ account: async () => ({ passwordHash: 'open sesame', roles: ['viewer'] }) }]
    const auth = { realms, basic: true, jwt: { secret: 'a signing key that is long enough for HS256' } }
    for (const [metrics, anonymous, signedIn] of [
      [true, 401, 200],
      [{ requires: { roles: ['monitor'] } }, 401, 403],
      [{ requires: { public: true } }, 200, 200],
    ] as const) {
      const { request } = await host.serve(t, { auth, metrics })
      await request.get('/metrics').expect(anonymous)
      await request.get('/metrics').auth('mira', 'open sesame').expect(signedIn)
    }
  })
})

forEachHost((host) => {
  test('a mount point with no readable pattern cannot make labels without end', async (t) => {
    const shape = { mount: /^\/\w+/, routes: { 'GET /items': () => 'ok' } }
    const { request, samples, logger } = await serveMetered(t, host, { metrics: { maxRoutes: 2 }, schemas }, shape)
    for (const tenant of ['x'.repeat(300), 'a', 'b', 'c', 'd', 'a']) await request.get(`/${tenant}/items`).expect(200)
    await request.get('/e/orders/1').expect(200)
    assert.deepEqual(await samples('request_duration_seconds_count'), {
      'GET /a/items 200': 2,
      'GET /b/items 200': 1,
      'GET other 200': 3,
      'GET /orders/{id} 200': 1,
    })
    assert.equal(logger.warnings.length, 1)
  })
}, 'express')

test("the user's registry is served whole, at the path and with the prefix and buckets given", async (t) => {
  const registry = new Registry()
  new Counter({ name: 'sales_total', help: 'Sales', registers: [registry] }).inc(3)
  const metrics = { registry, path: '/internal/stats', prefix: 'shop_', buckets: [20, '1s'] }
  const { request } = await hosts[0].serve(t, { metrics })
  await request.get('/metrics').expect(404)
  const { text } = await request.get('/internal/stats').expect(200)
  assert.match(text, /^sales_total 3$/m)
  assert.deepEqual(text.match(/(?<=^shop_request_duration_seconds_bucket\{le=")[^"]+/gm), ['0.02', '1', '+Inf'])
  assert.throws(() => createChassis({ metrics }), { name: 'ConfigError', message: /another metrics\.prefix/ })
})

test('the route can be left out, in code or in microservice.yaml', async (t) => {
  for (const options of [{ metrics: { path: false } }, { config: configOf(t, '  endpoint.enabled: false') }]) {
    const { request, samples } = await serveMetered(t, hosts[0], options)
    await request.get('/metrics').expect(404)
    assert.deepEqual(await samples('rejections_total'), { not_found: 1 })
  }
})

test('microservice.yaml turns metrics on, sets the buckets, and changes the slow limit while running', async (t) => {
  const config = configOf(t, '  endpoint.enabled: true\n  invocation.latencyDistribution: 0,10,100')
  const { request, logger } = await hosts[0].serve(t, { config })
  await request.get('/none')
  const { text } = await request.get('/metrics').expect(200)
  assert.deepEqual(text.match(/(?<=^combware_request_duration_seconds_bucket\{le=")[^"]+/gm), ['0.01', '0.1', '+Inf'])
  assert.deepEqual(logger.warnings, [])
  config.update({ 'servicecomb.metrics.Provider.invocation.slow': { enabled: true, msTime: 0 } })
  await request.get('/none')
  await until(() => logger.warnings.some(({ message }) => message === 'slow request'))
})

test('a mistake stops the start and names the mend', (t) => {
  for (const [options, message] of [
    [{ metrics: { path: 'metrics' } }, /metrics\.path: expected a path/],
    [{ metrics: { prefix: 'my-shop' } }, /metrics\.prefix: expected letters/],
    [{ metrics: { buckets: ['1s', 5] } }, /metrics\.buckets: expected a list of ascending/],
    [{ metrics: { registry: {} } }, /metrics\.registry: expected a Registry/],
    [{ metrics: { requires: { role: 'monitor' } } }, /metrics\.requires\.role is not an option/],
    [{ metrics: true, config: configOf(t, '  invocation.latencyDistribution: 0,ten') }, /ascending milliseconds/],
  ] as const) {
    assert.throws(() => createChassis(options), { name: 'ConfigError', message })
  }
})

test('prom-client is needed only for metrics, and its absence is explained', (t) => {
  const load = Module._load
  t.mock.method(Module, '_load', (name, ...rest) => load(name === 'prom-client' ? './not-installed' : name, ...rest))
  createChassis({ traceHeader: true })
  assert.throws(() => createChassis({ metrics: true }), { name: 'ConfigError', message: /npm install prom-client/ })
})

test('a requirement that would guard nothing stops the start', () => {
  const metrics = { path: false as const, requires: { roles: ['monitor'] } }
  assert.throws(() => createChassis({ metrics }), /metrics\.requires guards no route/)
})
