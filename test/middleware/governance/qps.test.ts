import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis, defineSchema } from 'combware'
import { forEachHost, hosts } from '../../support/hosts'
import { configWith, from, statuses } from './helpers'

const get = (path) => ({ method: 'GET' as const, path, handle: () => 'ok' })
const schemas = [
  defineSchema({ schemaId: 'orders', path: '/orders', operations: { find: get('/find'), list: get('/list') } }),
  defineSchema({ schemaId: 'stock', path: '/stock', operations: { count: get('/') } }),
]
const qps = 'servicecomb.flowcontrol.Provider.qps'

/** Serves with the clock stopped. `admitted` sends requests until one is refused, and counts the others. */
async function serve(t, host, keys, more = {}) {
  t.mock.timers.enable({ apis: ['Date'], now: 1e12 })
  const config = configWith(t, { 'flowcontrol.Provider.qps': keys, ...more })
  const served = await host.serve(t, { config, schemas }, { routes: { 'GET /own': () => 'own' } })
  async function admitted(path = '/stock', headers = {}) {
    for (let count = 0; count < 12; count++)
      if ((await served.request.get(path).set(headers)).status === 429) return count
    return 'all'
  }
  return { ...served, config, admitted }
}

forEachHost((host) => {
  test('the most specific key alone applies', async (t) => {
    const limit = { 'web.orders.find': 1, 'web.orders': 2, web: 3, 'ANY.orders.find': 4, 'ANY.orders': 5, ANY: 6 }
    const { admitted, logger } = await serve(t, host, { limit, 'global.limit': 0 })
    const seen = []
    for (const caller of ['web', 'batch'])
      for (const path of ['/orders/find', '/orders/list', '/stock']) seen.push(await admitted(path, from(caller)))
    assert.deepEqual(seen, [1, 2, 3, 4, 5, 6])
    assert.equal(await admitted('/own'), 0, 'all who come to ANY share its counter')
    assert.deepEqual(logger.warnings, [])
  })

  test("the global limit covers what no key does, the app's routes too, a second at a time", async (t) => {
    const { admitted, request } = await serve(t, host, { 'limit.ANY.orders': 5, 'global.limit': 2 })
    assert.deepEqual([await admitted('/own'), await admitted('/stock'), await admitted('/orders/list')], [2, 0, 5])
    t.mock.timers.tick(999)
    const { body, headers } = await request.get('/own').expect(429)
    assert.deepEqual([body.code, headers['retry-after'], headers['ratelimit-limit']], ['rate_limited', '1', '2'])
    t.mock.timers.tick(1)
    assert.equal(await admitted('/own'), 2)
  })

  test('an update brings, changes and lifts a limit, and keeps what was counted', async (t) => {
    const { admitted, config } = await serve(t, host, {})
    assert.equal(await admitted(), 'all')
    config.update({ [`${qps}.limit.ANY`]: 2 })
    assert.equal(await admitted(), 2)
    config.update({ [`${qps}.limit.ANY`]: 5 })
    assert.equal(await admitted(), 3)
    assert.throws(() => config.update({ [`${qps}.limit.ANY`]: 9, [`${qps}.global.limit`]: -1 }), /0 or more/)
    assert.equal(await admitted(), 0)
    config.update({ [`${qps}.enabled`]: false })
    assert.equal(await admitted(), 'all')
  })
})

const [host] = hosts

for (const strategy of ['LeakyBucket', 'TokenBucket']) {
  test(`${strategy} takes a burst, and then the limit each whole second`, async (t) => {
    const keys = { 'global.limit': 2, 'limit.ANY.orders': 1, 'bucket.ANY.orders': 5 }
    const { admitted } = await serve(t, host, keys, { 'flowcontrol.strategy': strategy })
    assert.equal(await admitted('/orders/list'), 5)
    const seen = []
    for (const pause of [0, 900, 600, 500, 60_000]) {
      t.mock.timers.tick(pause)
      seen.push(await admitted())
    }
    assert.deepEqual(seen, [4, 0, 2, 2, 4])
  })
}

test('a clock that is set back does not hold the window shut', async (t) => {
  const { admitted } = await serve(t, host, { 'global.limit': 2 })
  assert.equal(await admitted(), 2)
  t.mock.timers.setTime(1e11)
  assert.equal(await admitted(), 2)
})

test('a limit of 0 refuses all', async (t) => {
  const { request } = await serve(t, host, { 'limit.batch': 0 })
  assert.deepEqual(await statuses(2, (at) => request.get('/stock').set(from(at ? 'web' : 'batch'))), [429, 200])
})

test('an unknown strategy or a broken limit stops the start, with its place', (t) => {
  const start = (keys) => () => createChassis({ config: configWith(t, keys) })
  assert.throws(start({ 'flowcontrol.strategy': 'leakybucket' }), /microservice\.yaml.*Did you mean "LeakyBucket"/)
  assert.throws(start({ 'flowcontrol.Provider.qps.limit.ANY': 1.5 }), /limit\.ANY.*expected a whole number/)
})
