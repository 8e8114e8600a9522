import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis, currentInvocation } from 'combware'
import { forEachHost } from '../../support/hosts'
import { serveLogged } from '../../support/logged'

const id = '4bf92f3577b34da6a3ce929d0e0e4736'
const parent = '00f067aa0ba902b7'
const inContext = { 'x-cse-context': '{"X-B3-TraceId":"from-context"}' }
const shape = {
  routes: {
    'GET /id': () => ({ id: currentInvocation().traceId }),
    'GET /raw': ({ res }) => void res.writeHead(200, { 'X-Own': '1' }).end(),
    'GET /broken': () => Promise.reject(new Error('broken')),
  },
}

forEachHost((host) => {
  test('the trace id comes from traceparent, else X-B3-TraceId, else the context', async (t) => {
    const { request } = await host.serve(t, {}, shape)
    const b3 = { ...inContext, 'X-B3-TraceId': 'a3ce929d' }
    for (const traceparent of [`00-${id}-${parent}-01`, `01-${id}-${parent}-01-more`]) {
      await request
        .get('/id')
        .set({ ...b3, traceparent })
        .expect({ id })
    }
    await request.get('/id').set(b3).expect({ id: 'a3ce929d' })
    await request.get('/id').set(inContext).expect({ id: 'from-context' })
  })

  test('an id that is invalid, or unfit for a log, gives way to a new one', async (t) => {
    const { request } = await host.serve(t, {}, shape)
    const traceparents = [`ff-${id}-${parent}-01`, `00-${id}-${parent}-01-more`, `01-${id}-${parent}-01x`]
    traceparents.push(`00-${id}-${'0'.repeat(16)}-01`, `00-${'0'.repeat(32)}-${parent}-01`)
    const seen = new Set([id, '0'.repeat(32)])
    for (const headers of [
      {},
      ...traceparents.map((traceparent) => ({ traceparent })),
      { 'X-B3-TraceId': 'a "b' },
      { 'X-B3-TraceId': 'a'.repeat(65) },
      { 'x-cse-context': '{"X-B3-TraceId":"a\\nb"}' },
    ]) {
      const { body } = await request.get('/id').set(headers)
      assert.match(body.id, /^[\da-f]{32}$/)
      assert.equal(seen.has(body.id), false, JSON.stringify(headers))
      seen.add(body.id)
    }
  })

  test("one id ties a failure's body, header, error entry and access log line together", async (t) => {
    const { request, next, logger } = await serveLogged(t, host, '%SCB-traceId', shape, { traceHeader: true })
    const { body, headers } = await request.get('/broken').expect(500)
    assert.match(body.traceId, /^[\da-f]{32}$/)
    assert.deepEqual([headers['x-b3-traceid'], logger.errors[0].traceId, await next()], Array(3).fill(body.traceId))
  })

  for (const [when, options] of Object.entries({
    'by itself': {},
    'with metrics and a response hook': { metrics: true, filters: [{ beforeSendResponse() {} }] },
  })) {
    test(`the header is on every answer, ${when}`, async (t) => {
      const cors = { origins: ['https://shop.example'] }
      const { request } = await host.serve(t, { ...options, cors, traceHeader: 'X-Request-Id' }, shape)
      for (const path of ['/id', '/raw', '/broken', '/none']) {
        await request.get(path).set(inContext).expect('X-Request-Id', 'from-context')
      }
      const preflight = { ...inContext, Origin: 'https://other.example', 'Access-Control-Request-Method': 'PUT' }
      await request.options('/id').set(preflight).expect(403).expect('X-Request-Id', 'from-context')
      await request
        .get('/id')
        .set('x-cse-context', '{')
        .expect(400)
        .expect('X-Request-Id', /^[\da-f]{32}$/)
      await request
        .get('/id')
        .set('Origin', cors.origins[0])
        .expect('Access-Control-Expose-Headers', /, X-Request-Id$/)
    })
  }

  test('no header is sent unless it is asked for', async (t) => {
    const { request } = await host.serve(t, { metrics: true }, shape)
    assert.equal((await request.get('/id')).headers['x-b3-traceid'], undefined)
  })
})

test('traceHeader must be a header name', () => {
  for (const traceHeader of ['', 'X Trace', 7]) {
    assert.throws(() => createChassis({ traceHeader }), { name: 'ConfigError', message: /traceHeader: expected/ })
  }
})
