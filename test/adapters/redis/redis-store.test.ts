import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import { redisStore } from 'combware/redis'
import { Cluster, Redis } from 'ioredis'
import { hosts } from '../../support/hosts'
import { root } from '../../support/project'
import { describeWithRedis, startRedis } from '../../support/redis'
import { storeContract } from '../../support/store-contract'
import { freePort, until } from '../../support/wire'

const hour = 3_600_000
const patient = { timeout: '20s' }
const unavailable = { status: 503, code: 'store_unavailable' }
/** Left to itself, a client with these settings waits for ever. */
const stubborn = { enableOfflineQueue: true, maxRetriesPerRequest: null }
const succeeds = (call) =>
  until(() =>
    call().then(
      () => true,
      () => false,
    ),
  )

/** Makes the user that the docs show, and gives its login. */
async function documentedUser(admin: Redis, ...moreRules: string[]) {
  const [, rules] = /^ACL SETUSER shop (.*)$/m.exec(readFileSync(`${root}/docs/stores.md`, 'utf8'))
  await admin.call('ACL', 'SETUSER', 'shop', ...rules.replace('<password>', 'for-tests').split(' '), ...moreRules)
  return { username: 'shop', password: 'for-tests' }
}

describeWithRedis('the Redis store keeps the contract', () =>
  storeContract(async (t) => redisStore((await startRedis(t)).client(), patient)),
)

describeWithRedis('the Redis store needs no more rights than its docs list', () =>
  storeContract(async (t) => {
    const redis = await startRedis(t)
    const client = redis.client(await documentedUser(redis.client()))
    await assert.rejects(client.get('elsewhere'), /NOPERM/)
    return redisStore(client, { ...patient, prefix: 'shop:' })
  }),
)

describeWithRedis('the Redis store', () => {
  test('writes keys that are versioned, safe and bounded, and that all lapse', async (t) => {
    const client = (await startRedis(t)).client()
    const store = redisStore(client, patient)
    await store.set('revoked:mira@shop.example', 'x', hour)
    await store.compareAndSet('{a} *\n%é', undefined, 'x', hour)
    await store.increment('x'.repeat(5000), 1, hour)
    await redisStore(client, { ...patient, prefix: 'shop/' }).increment('hits', 1, hour)
    const keys = (await client.keys('*')).sort()
    assert.deepEqual(keys, [
      `combware:v1:count:${'x'.repeat(160)}#FO1gJDOD_n8veKC08a27ynIi1K8Shj1q8-qVBVMOP3w`,
      'combware:v1:value:%007ba%007d%0020%002a%000a%0025%00e9',
      'combware:v1:value:revoked:mira@shop.example',
      'shop/v1:count:hits',
    ])
    for (const key of keys) assert.ok((await client.pttl(key)) > hour / 2)
  })

  test("keeps flow control's counters under a name that releases agree on", async (t) => {
    const client = (await startRedis(t)).client()
    const flowControl = { limits: [{ pattern: '/api/**', limit: 5, per: '1h' }] }
    const options = { store: redisStore(client, patient), service: { name: 'shop' }, flowControl }
    await (await hosts[0].serve(t, options)).request.get('/api/items')
    assert.deepEqual(await client.keys('*'), ['combware:v1:count:flow:shop:sCO5ae-q:ip:127.0.0.1'])
  })

  test('works whatever the settings of the client', async (t) => {
    const redis = await startRedis(t)
    const settings = [{ lazyConnect: true }, { enableOfflineQueue: false }, { stringNumbers: true }]
    for (const [index, options] of [...settings, { enableAutoPipelining: true }, { protocol: 2 as const }].entries()) {
      const store = redisStore(redis.client({ ...options, keyPrefix: `${index}:` }), patient)
      assert.deepEqual(await store.increment('k', 1, hour), { count: 1, resetMs: hour })
      assert.equal(await store.compareAndSet('k', undefined, 'x', hour), true)
      assert.deepEqual(await store.get(['k', 'other']), ['x', undefined])
    }
  })

  test('fails while Redis is down, queues no write for later, and recovers', async (t) => {
    const redis = await startRedis(t)
    const client = redis.client(stubborn)
    const store = redisStore(client, { timeout: 300 })
    await succeeds(() => store.set('before', 'x', hour))
    await redis.stop()
    await assert.rejects(async () => store.set('during', 'x', hour), unavailable)
    await assert.rejects(async () => store.get(['before']), unavailable)
    await assert.rejects(async () => store.increment('hits', 1, hour), unavailable)
    await redis.start()
    await succeeds(() => store.set('after', 'x', hour))
    assert.deepEqual((await client.keys('*')).sort(), ['combware:v1:value:after', 'combware:v1:value:before'])
  })

  test('fails while Redis hangs, piles nothing up, and applies no write that it gave up on', async (t) => {
    const redis = await startRedis(t)
    const client = redis.client(stubborn)
    const store = redisStore(client, { timeout: 300 })
    await succeeds(() => store.set('before', 'x', hour))
    redis.hang()
    await assert.rejects(async () => store.compareAndSet('before', 'x', 'stale', hour), unavailable)
    const sent = t.mock.method(client, 'mget')
    const reads = Array.from({ length: 100 }, () => assert.rejects(async () => store.get(['before']), unavailable))
    await Promise.all(reads)
    assert.equal(sent.mock.callCount(), 1)
    redis.resume()
    await succeeds(() => store.get(['before']))
    assert.equal(await client.get('combware:v1:value:before'), 'x')
  })

  test('starts while Redis is down', async (t) => {
    const redis = await startRedis(t)
    await redis.stop()
    const store = redisStore(redis.client(stubborn), { timeout: 300 })
    await assert.rejects(async () => store.get(['k']), unavailable)
    await redis.start()
    await succeeds(() => store.set('k', 'x', hour))
  })

  test('takes a busy event loop for no outage', async (t) => {
    const redis = await startRedis(t)
    const client = redis.client()
    await client.set('combware:v1:value:k', 'x')
    const read = redisStore(client, { timeout: 20 }).get(['k'])
    // Blocks this process until Redis has served a later command, and the timeout is over.
    execFileSync('redis-cli', ['-h', '127.0.0.1', '-p', String(redis.port), 'blpop', 'nothing', '0.05'])
    assert.deepEqual(await read, ['x'])
  })

  test('answers 503 when Redis is full, and logs why without the key', async (t) => {
    const client = (await startRedis(t, ['--maxmemory', '1'])).client()
    const flowControl = { limits: [{ limit: 5 }], onStoreFailure: 'refuse' as const }
    const { request, logger } = await hosts[0].serve(t, { store: redisStore(client, patient), flowControl })
    for (let round = 0; round < 3; round++)
      await request.get('/').expect(503, { message: 'the store is unavailable', code: 'store_unavailable' })
    assert.equal(logger.errors.length, 1)
    assert.match(logger.errors[0].err, /OOM/)
    assert.doesNotMatch(JSON.stringify(logger.errors), /127\.0\.0\.1/)
  })

  test('keeps to one slot of a Cluster', async (t) => {
    const flags = ['--cluster-enabled', 'yes', '--cluster-announce-ip', '127.0.0.1']
    const redis = await startRedis(t, [...flags, '--cluster-port', String(await freePort())])
    const admin = redis.client()
    await admin.call('cluster', 'addslotsrange', 0, 16_383)
    await until(async () => (await admin.cluster('INFO')).includes('cluster_state:ok'))
    const redisOptions = await documentedUser(admin, '~{combware}:*', '+cluster|slots', '+cluster|info')
    const cluster = new Cluster([{ host: '127.0.0.1', port: redis.port }], { redisOptions }).on('error', () => {})
    t.after(() => cluster.disconnect())
    const store = redisStore(cluster, patient)
    for (const key of 'abc') await store.set(key, key, hour)
    await store.delete('b')
    assert.deepEqual(await store.get(['a', 'b', 'c']), ['a', undefined, 'c'])
    assert.throws(() => redisStore(cluster, { prefix: 'shop:' }), /prefix: a Cluster/)
  })
})

test('a mistake in the options is named', () => {
  const unconnected = new Redis({ lazyConnect: true })
  assert.throws(() => redisStore('redis://cache' as never), /needs an ioredis client/)
  assert.throws(() => redisStore(unconnected, { timeout: 0 }), /redisStore\.timeout/)
  assert.throws(() => redisStore(unconnected, { prefx: 'a' } as never), /Did you mean "prefix"/)
})
