import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { describe, test } from 'node:test'
import { caller, hangUp, provider, withStatus } from '../../support/providers'

/** Instances that answer with their names: a, b, c… */
const fleet = (t, ...traits) =>
  Promise.all(traits.map(async (trait, at) => ({ endpoint: (await provider(t, () => 'abcdef'[at])).url, ...trait })))

async function answersTo(client, count, options?) {
  let names = ''
  for (let call = 0; call < count; call++) names += await client.get('cse://orders/a', options).catch(() => '!')
  return names
}

describe('rules', () => {
  test('RoundRobin is the default, and retries do not skew it', async (t) => {
    assert.equal(await answersTo(caller(t, await fleet(t, {}, {}, {})).client, 6), 'abcabc')
    const instances = [...(await fleet(t, {}, {})), await provider(t, hangUp)]
    assert.equal(await answersTo(caller(t, instances).client, 6), 'abaabb')
  })

  test('Random draws among all', async (t) => {
    const { client } = caller(t, await fleet(t, {}, {}, {}), { consumer: { loadBalance: 'Random' } })
    const random = t.mock.method(Math, 'random')
    let names = ''
    for (const draw of [0.99, 0.99, 0, 0.5]) {
      random.mock.mockImplementation(() => draw)
      names += await answersTo(client, 1)
    }
    assert.equal(names, 'ccab')
  })

  test('WeightedResponse takes turns while all are fast, and then favours the faster', async (t) => {
    let now = 0
    let slowMillis = 2
    t.mock.method(performance, 'now', () => now)
    const taking = (name, millis) =>
      provider(t, () => {
        now += millis()
        return name
      })
    const instances = [await taking('f', () => 2), await taking('s', () => slowMillis)]
    const { client } = caller(t, instances, { consumer: { loadBalance: 'WeightedResponse' } })
    assert.equal(await answersTo(client, 4), 'fsfs')
    slowMillis = 200
    assert.equal(await answersTo(client, 2), 'fs')
    const random = t.mock.method(Math, 'random', () => 0.9)
    assert.equal(await answersTo(client, 3), 'fff')
    random.mock.mockImplementation(() => 0.99)
    assert.equal(await answersTo(client, 1), 's')
  })

  test('SessionStickiness stays until the instance idles or keeps failing', async (t) => {
    t.mock.timers.enable({ apis: ['Date'] })
    let isDown = false
    const first = await provider(t, (req, res) => (isDown ? withStatus(503)(req, res) : 'x'))
    const yaml = `servicecomb.loadbalance.orders:
      strategy.name: SessionStickiness
      retryEnabled: false
      SessionStickinessRule: { sessionTimeoutInSeconds: 5, successiveFailedTimes: 2 }`
    const { client } = caller(t, [first, ...(await fleet(t, {}))], { yaml })
    assert.equal(await answersTo(client, 3), 'xxx')
    t.mock.timers.tick(5001)
    assert.equal(await answersTo(client, 2), 'aa')
    t.mock.timers.tick(5001)
    isDown = true
    assert.equal(await answersTo(client, 4), '!!aa')
  })

  test("a rule of the user's sees the call, and cannot send it elsewhere", async (t) => {
    const loadBalance = { choose: (instances, call) => instances[call.context.shard] ?? { ...instances[0] } }
    const { client } = caller(t, await fleet(t, {}, {}), { consumer: { services: { orders: { loadBalance } } } })
    assert.equal(await answersTo(client, 2, { context: { shard: '1' } }), 'bb')
    await assert.rejects(client.get('cse://orders/a'), /must return one of the instances/)
  })
})

describe('the server list', () => {
  test('holds only instances that are up', async (t) => {
    const instances = await fleet(t, { status: 'DOWN' }, {}, { status: 'TESTING' })
    assert.equal(await answersTo(caller(t, instances).client, 3), 'bbb')
  })

  test('follows the version rule of the call, the options or microservice.yaml', async (t) => {
    const versions = ['1.2', '1.10.0', '2.0.0.0'].map((version) => ({ version }))
    const instances = await fleet(t, ...versions, { version: '3', status: 'DOWN' })
    const reached = async (options, version?) =>
      [...new Set(await answersTo(caller(t, instances, options).client, 3, { version }))].sort().join('')
    for (const [rule, names] of Object.entries({ '1.2.0': 'a', '1.3+': 'bc', '1-2': 'ab', latest: 'c', '4+': '!' })) {
      assert.equal(await reached({}, rule), names, rule)
    }
    const yaml = 'servicecomb.references: { version-rule: "2+", version-rule.orders: 1.10 }'
    assert.equal(await reached({ yaml }), 'b')
    assert.equal(await reached({ yaml: 'servicecomb.references.orders.version-rule: 2+' }), 'c')
    assert.equal(await reached({ yaml, consumer: { version: '1.2' } }), 'a')
  })

  test('holds only instances with the wanted properties, and never falls back to others', async (t) => {
    const instances = await fleet(t, { properties: { tier: 'gold' } }, { properties: { tier: 'free' } })
    const yaml = 'servicecomb.loadbalance.orders.transactionControl.options.tier: free'
    assert.equal(await answersTo(caller(t, instances, { yaml }).client, 2), 'bb')
    const { client } = caller(t, instances, { consumer: { instanceProperties: { tier: 'tin' } } })
    await assert.rejects(client.get('cse://orders/a'), { code: 'no_instance' })
  })

  test("prefers the caller's zone, then its region, where their share can bear the load", async (t) => {
    const at = (region, availableZone) => ({ dataCenter: { name: 'dc', region, availableZone } })
    const instances = await fleet(t, at('eu', '1'), at('eu', '2'), at('us', '1'), at('us', '1'))
    const from = (instance, consumer?) => answersTo(caller(t, instances, { instance, consumer }).client, 4)
    assert.equal(await from(at('us', '1')), 'cdcd')
    assert.equal(await from(at('eu', '1')), 'abab')
    assert.equal(await from(at('asia', '1')), 'abcd')
    assert.equal(await from(at('us', '1'), { zoneAware: false }), 'abcd')
  })

  test("passes through the user's filters in order", async (t) => {
    const serverListFilters = [
      { order: 2, filter: (instances, call) => (call.path === '/none' ? [] : instances.slice(0, 1)) },
      { order: 1, filter: (instances) => instances.slice(1) },
    ]
    const { client } = caller(t, await fleet(t, {}, {}, {}), { consumer: { serverListFilters } })
    assert.equal(await answersTo(client, 2), 'bb')
    await assert.rejects(client.get('cse://orders/none'), { code: 'no_instance' })
  })

  test('follows the registry as it changes, and reports one that fails', async (t) => {
    const [a, b] = (await fleet(t, {}, {})).map(({ endpoint }) => [
      { version: '1', status: 'UP', properties: {}, endpoint: { origin: endpoint, urlPrefix: '' } },
    ])
    const answers = [() => Promise.resolve(a), () => a, () => b, () => Promise.reject(new Error('down'))]
    const registry = { link: () => ({ instancesOf: () => answers.shift()(), sourceContext: {} }) }
    const { client } = caller(t, [], { registry })
    assert.equal(await answersTo(client, 3), 'aab')
    await assert.rejects(client.get('cse://orders/a'), { code: 'no_instance', cause: new Error('down') })
  })
})

describe('isolation', () => {
  test('passes over a failing instance, tries it once in each period, and takes it back', async (t) => {
    t.mock.timers.enable({ apis: ['Date'] })
    let isDown = true
    const flaky = await provider(t, (req, res) => (isDown ? hangUp(req, res) : 'x'))
    const { client, logger } = caller(t, [flaky, ...(await fleet(t, {}))])
    assert.equal(await answersTo(client, 20), 'a'.repeat(20))
    assert.equal(flaky.seen.length, 5)
    t.mock.timers.tick(10_000)
    await Promise.all(Array.from({ length: 6 }, () => client.get('cse://orders/a')))
    assert.equal(flaky.seen.length, 6)
    isDown = false
    t.mock.timers.tick(10_000)
    assert.equal([...(await answersTo(client, 4))].sort().join(''), 'aaxx')
    assert.deepEqual(
      logger.warnings.map(({ origin }) => origin),
      [flaky.url],
    )
  })

  test('goes by the share of failures when told to', async (t) => {
    t.mock.timers.enable({ apis: ['Date'] })
    const flaky = await provider(t, (req, res) => (flaky.seen.length % 2 ? 'x' : withStatus(503)(req, res)))
    const consumer = { retry: false, isolation: { errorPercentage: 50, minimumCalls: 4 } }
    assert.equal(await answersTo(caller(t, [flaky, ...(await fleet(t, {}))], { consumer }).client, 10), 'xa!axa!aaa')
  })

  test("does not hold the service's own errors against an instance", async (t) => {
    const instances = [await provider(t, withStatus(500)), ...(await fleet(t, {}))]
    assert.equal(await answersTo(caller(t, instances, { consumer: { isolation: { failures: 1 } } }).client, 4), '!a!a')
  })

  test("does not hold the caller's stalled upload against an instance or a circuit", async (t) => {
    const consumer = { isolation: { failures: 1 }, circuitBreaker: { minimumCalls: 1 } }
    const { client } = caller(t, await fleet(t, {}, {}), { consumer })
    const body = new Readable({ read: () => t.mock.timers.tick(30_000) })
    t.mock.timers.enable({ apis: ['setTimeout'] })
    await assert.rejects(client.post('cse://orders/a', { body }), { code: 'timeout' })
    t.mock.timers.reset()
    assert.equal(await answersTo(client, 2), 'ba')
  })

  test('still calls an isolated instance when there is no other, unless told not to', async (t) => {
    t.mock.timers.enable({ apis: ['Date'] })
    const consumer = { retry: false, isolation: { failures: 1 } }
    const strict = 'servicecomb.loadbalance.filter.isolation.emptyInstanceProtectionEnabled: false'
    for (const [yaml, reached] of [
      [undefined, 3],
      [strict, 1],
    ]) {
      const only = await provider(t, withStatus(503))
      await answersTo(caller(t, only, { consumer, yaml }).client, 3)
      assert.equal(only.seen.length, reached)
    }
  })
})
