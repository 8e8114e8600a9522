import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { caller, hangUp, neverAnswer, provider, withStatus } from '../../support/providers'
import { deferred, until } from '../../support/wire'

const outcomeOf = (call) => call.catch(({ code, status }) => (code === 'error_status' ? status : code))

async function outcomes(client, ...paths) {
  const all = []
  for (const path of paths) all.push(await outcomeOf(client.post(`cse://orders/${path}`)))
  return all
}

/** Answers with the status that the path names. */
const byPath = (req, res) =>
  req.url === '/drop' ? hangUp(req, res) : withStatus(Number(req.url.slice(1)), 'ok')(req, res)

describe('the circuit breaker', () => {
  const circuitBreaker = { minimumCalls: 4, errorPercentage: 50, openFor: '5s' }

  test('opens at its threshold, lets one trial through later, and closes when that succeeds', async (t) => {
    t.mock.timers.enable({ apis: ['Date'] })
    const release = deferred()
    const orders = await provider(t, (req, res) => (req.url === '/trial' ? release.promise : byPath(req, res)))
    const { client } = caller(t, orders, { consumer: { circuitBreaker } })
    assert.deepEqual(await outcomes(client, 200, 404, 500, 'drop', 200), [
      'ok',
      404,
      500,
      'connection_failed',
      'circuit_open',
    ])
    t.mock.timers.tick(5000)
    assert.deepEqual(await outcomes(client, 500, 200), [500, 'circuit_open'])
    t.mock.timers.tick(5000)
    const trial = client.post('cse://orders/trial')
    assert.deepEqual(await outcomes(client, 200), ['circuit_open'])
    release.resolve('back')
    assert.equal(await trial, 'back')
    assert.deepEqual(await outcomes(client, 200), ['ok'])
    assert.equal(orders.seen.length, 7)
  })

  test('is not closed by a trial that ends without an answer from the service', async (t) => {
    t.mock.timers.enable({ apis: ['Date'], now: Date.now() })
    const filters = [{ beforeSendRequest: ({ path }) => assert.notEqual(path, '/refused') }]
    const consumer = { circuitBreaker: { minimumCalls: 1, openFor: '15s' }, filters }
    const { client } = caller(t, await provider(t, withStatus(500)), { consumer })
    await assert.rejects(client.get('cse://orders/a'), { status: 500 })
    t.mock.timers.tick(15_000)
    await assert.rejects(client.get('cse://orders/refused'), { name: 'AssertionError' })
    await assert.rejects(client.get('cse://orders/a'), { code: 'circuit_open' })
  })

  test("is not opened by the caller's own mistakes, and is off by default", async (t) => {
    const orders = await provider(t, byPath)
    const { client } = caller(t, orders, { consumer: { circuitBreaker: { minimumCalls: 1 } } })
    await assert.rejects(client.get('cse://orders/200', { version: '9+' }), { code: 'no_instance' })
    await assert.rejects(client.get('cse://orders/200', { maxReplySize: 1 }), { code: 'reply_too_large' })
    assert.deepEqual(await outcomes(client, 400, 403, 200), [400, 403, 'ok'])
    assert.equal((await outcomes(caller(t, orders).client, ...Array(25).fill(500))).at(-1), 500)
  })

  test('comes on with its keys or with bizkeeper-consumer, and is forced open and closed while running', async (t) => {
    const orders = await provider(t, byPath)
    const listed = caller(t, orders, { yaml: 'servicecomb.handler.chain.Consumer.default: bizkeeper-consumer' })
    assert.deepEqual((await outcomes(listed.client, ...Array(21).fill(500))).slice(-2), [500, 'circuit_open'])

    const prefix = 'servicecomb.circuitBreaker.Consumer.orders'
    const { client, config } = caller(t, orders, { yaml: `${prefix}.requestVolumeThreshold: 1` })
    assert.deepEqual(await outcomes(client, 500, 200), [500, 'circuit_open'])
    config.update({ 'servicecomb.request.timeout': 9000 })
    assert.deepEqual(await outcomes(client, 200), ['circuit_open'])
    config.update({ [`${prefix}.forceClosed`]: true })
    assert.deepEqual(await outcomes(client, 500, 200), [500, 'ok'])
    config.update({ [`${prefix}.forceOpen`]: true })
    assert.deepEqual(await outcomes(client, 200), ['circuit_open'])
  })
})

test('the bulkhead refuses the excess at once, and frees its places', async (t) => {
  for (const options of [
    { consumer: { bulkhead: 2 } },
    { yaml: 'servicecomb.isolation.Consumer.maxConcurrentRequests: 2' },
  ]) {
    const release = deferred()
    const orders = await provider(t, () => release.promise)
    const { client } = caller(t, orders, options)
    const running = [client.get('cse://orders/a'), client.get('cse://orders/a')]
    await assert.rejects(client.get('cse://orders/a'), { code: 'overloaded', status: 503 })
    await until(() => orders.seen.length === 2)
    release.resolve('ok')
    await Promise.all(running)
    assert.equal(await client.get('cse://orders/a'), 'ok')
  }
})

describe('a fallback', () => {
  test('stands in for no answer or a 5xx, but not for a 4xx or a cancelled call', async (t) => {
    const fallback = async (error, call) => `${call.path} ${error.status}`
    const { client } = caller(t, await provider(t, byPath), { consumer: { fallback } })
    assert.deepEqual(await outcomes(client, 200, 404, 500, 'drop'), ['ok', 404, '/500 500', '/drop 502'])
    assert.equal(await client.post('cse://orders/500', { fallback: () => 'own' }), 'own')
    await assert.rejects(client.get('cse://orders/200', { signal: AbortSignal.abort() }), { name: 'AbortError' })
  })

  test('follows the policy of microservice.yaml, and may be forced or switched off', async (t) => {
    const orders = await provider(t, byPath)
    const { client, config } = caller(t, orders, { yaml: 'servicecomb.fallbackpolicy.Consumer.policy: returnNull' })
    assert.deepEqual(await outcomes(client, 200, 500), ['ok', null])
    config.update({ 'servicecomb.fallback.Consumer.orders.force': true })
    assert.deepEqual(await outcomes(client, 200), [null])
    config.update({ 'servicecomb.fallback.Consumer.enabled': false })
    assert.deepEqual(await outcomes(client, 200, 500), ['ok', 500])
  })

  test('fromCache gives the last answer to the same request, never to another', async (t) => {
    let status = 200
    const orders = await provider(t, (req, res) => withStatus(status, { for: req.headers.authorization })(req, res))
    const { client } = caller(t, orders, { yaml: 'servicecomb.fallbackpolicy.Consumer.policy: fromCache' })
    const get = (path, authorization) => client.get(`cse://orders/${path}`, { headers: { authorization } })
    ;(await get('a', 'mira')).for = 'changed by the caller'
    status = 500
    assert.deepEqual(
      [await get('a', 'mira'), await get('a', 'noor'), await get('b', 'mira')],
      [{ for: 'mira' }, null, null],
    )
  })
})

describe('microservice.yaml', () => {
  test('limits calls a second', async (t) => {
    t.mock.timers.enable({ apis: ['Date'] })
    const orders = await provider(t)
    const { client } = caller(t, orders, { yaml: 'servicecomb.flowcontrol.Consumer.qps.limit.orders: 2' })
    assert.deepEqual(await outcomes(client, 'a', 'a', 'a'), ['ok', 'ok', 'rate_limited'])
    t.mock.timers.tick(1000)
    assert.deepEqual(await outcomes(client, 'a'), ['ok'])
  })

  test('sets the deadline by service, below the options, and while running', async (t) => {
    const orders = await provider(t, neverAnswer)
    const yaml = 'servicecomb.request: { timeout: 11, orders.timeout: 12 }'
    const deadlineOf = (client, url = 'cse://orders/a') =>
      client.get(url).catch(({ message }) => /(\d+) ms/.exec(message)[1])
    const { client, config } = caller(t, orders, { yaml })
    assert.deepEqual([await deadlineOf(client), await deadlineOf(client, orders.url)], ['12', '11'])
    config.update({ 'servicecomb.request.orders.timeout': 13 })
    assert.throws(() => config.update({ 'servicecomb.request.orders.timeout': -1 }), /orders.timeout/)
    assert.equal(await deadlineOf(client), '13')
    config.update({ 'servicecomb.isolation.Consumer': { 'timeout.enabled': true, timeoutInMilliseconds: 5 } })
    assert.equal(await deadlineOf(client), '5')
    assert.equal(await deadlineOf(caller(t, orders, { yaml, consumer: { timeout: 14 } }).client), '14')
  })

  test('a bad value names its key and line, and an unknown strategy is a warning', (t) => {
    for (const line of [
      'references.version-rule: newest',
      'loadbalance.orders.retryOnNext: -1',
      'circuitBreaker.Consumer.errorThresholdPercentage: 200',
      'fallbackpolicy.Consumer.policy: shrug',
    ]) {
      const named = (error) => error.message.includes(line.split(':')[0]) && /yaml(:|, line )2/.test(error.message)
      assert.throws(() => caller(t, [], { yaml: `servicecomb:\n  ${line}` }), named)
    }
    const { logger } = caller(t, [], { yaml: 'servicecomb.loadbalance.strategy.name: mine' })
    assert.match(logger.warnings[0].message, /RoundRobin is used/)
  })
})
