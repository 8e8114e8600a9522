import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis, memoryStore } from 'combware'
import { forEachHost, hosts } from '../../support/hosts'
import { rawRequest } from '../../support/wire'
import { from, statuses } from './helpers'

const routes = { 'GET /items': () => 'items', 'POST /items': () => 'made', 'GET /other': () => 'other' }
const hourly = (limit, more = {}) => ({ flowControl: { limits: [{ limit, per: '1h', ...more }] } })
const quotaIn = ({ headers }) => ['limit', 'remaining', 'reset'].map((name) => headers[`ratelimit-${name}`])

forEachHost((host) => {
  test('the excess gets 429 with the time to wait, until the window is over', async (t) => {
    t.mock.timers.enable({ apis: ['Date'], now: 1e12 })
    const errors = []
    const filters = [{ afterComplete: (_, { error }) => void errors.push(error?.code) }]
    const { request, logger } = await host.serve(t, { ...hourly(2), filters }, { routes })
    assert.deepEqual(quotaIn(await request.get('/items').expect(200)), ['2', '1', '3600'])
    t.mock.timers.tick(600_500)
    assert.deepEqual(quotaIn(await request.get('/nothing').expect(404)), ['2', '0', '3000'])
    const refused = await request.get('/items').expect(429, { message: 'too many requests', code: 'rate_limited' })
    assert.deepEqual([refused.headers['retry-after'], ...quotaIn(refused)], ['3000', '2', '0', '3000'])
    t.mock.timers.tick(3_000_000)
    await request.get('/items').expect(200)
    assert.equal(errors[2], 'rate_limited')
    assert.deepEqual(logger.errors, [])
  })

  test('a limit covers every spelling of its pattern, and nothing else', async (t) => {
    const { request, port } = await host.serve(t, hourly(1, { pattern: 'GET /items' }), { routes })
    await request.get('/items').expect(200)
    for (const line of ['GET /ITEMS', 'GET /items/', 'GET /%69tems', 'GET http://host/items', 'HEAD /items'])
      assert.equal((await rawRequest(port, line)).status, 429, line)
    await request.post('/items').expect(200)
    assert.deepEqual(quotaIn(await request.get('/other').expect(200)), [undefined, undefined, undefined])
  })

  test('preflights use no quota, and a browser can read the 429', async (t) => {
    const origin = 'https://shop.example'
    const { request } = await host.serve(t, { ...hourly(1), cors: { origins: [origin] } }, { routes })
    const preflight = () => request.options('/items').set({ origin, 'access-control-request-method': 'POST' })
    assert.deepEqual(await statuses(3, preflight), [204, 204, 204])
    await request.post('/items').set({ origin }).expect(200)
    await request
      .post('/items')
      .set({ origin })
      .expect(429)
      .expect('access-control-allow-origin', origin)
      .expect('access-control-expose-headers', /Retry-After, RateLimit-Limit, RateLimit-Remaining, RateLimit-Reset/)
    await preflight().expect(204)
    await request.options('/items').expect(429)
  })

  test('a client cannot choose its address', async (t) => {
    for (const trustProxy of [undefined, ['10.0.0.0/8']]) {
      const { request } = await host.serve(t, { ...hourly(1), trustProxy }, { routes })
      const claim = (index) => request.get('/items').set('x-forwarded-for', `192.0.2.${index}`)
      assert.deepEqual(await statuses(2, claim), [200, 429])
    }
  })

  test('behind declared proxies each client has a quota, and the log names the same client', async (t) => {
    const lines = []
    const accessLog = { pattern: '%h %s', write: (line) => void lines.push(line.trim()) }
    const options = { ...hourly(1), accessLog, trustProxy: ['loopback', '10.0.0.0/8'] }
    const { request, chassis } = await host.serve(t, options, { routes })
    for (const forwarded of ['192.0.2.1', '192.0.2.2, 10.1.1.1', '198.51.100.7, 192.0.2.1, 10.2.2.2'])
      await request.get('/items').set('x-forwarded-for', forwarded)
    await chassis.stop()
    assert.deepEqual(lines, ['192.0.2.1 200', '192.0.2.2 200', '192.0.2.1 429'])
  })

  test('one client is one IPv6 subnet, or one IPv4 address however it is written', async (t) => {
    const { request } = await host.serve(t, { ...hourly(1), trustProxy: ['loopback'] }, { routes })
    const clients = [
      ['2001:db8:0:100::1', '2001:DB8:0:1ff:a:b:c:d', '[2001:db8:0:101::9]:4711'],
      ['2001:db8:0:200::1'],
      ['192.0.2.1', '::ffff:c000:201', '64:ff9b::192.0.2.1', '192.0.2.1:4711'],
      ['::ffff:192.0.2.2'],
      ['fe80::1%eth-0.1', 'fe80::2'],
      ['not:an:address', 'not:an:address'],
    ]
    for (const spellings of clients)
      for (const [index, address] of spellings.entries())
        assert.equal((await request.get('/items').set('x-forwarded-for', address)).status, index ? 429 : 200, address)
  })

  test('callers are counted by name, and the nameless by address', async (t) => {
    const { request } = await host.serve(t, hourly(1, { by: 'caller' }), { routes })
    const senders = [from('web'), from('web'), from('batch'), from('ip:127.0.0.1'), {}, {}]
    assert.deepEqual(await statuses(6, (at) => request.get('/items').set(senders[at])), [200, 429, 200, 200, 200, 429])
  })

  test('a function names the quota or exempts, and its keys stay out of the store', async (t) => {
    const store = memoryStore()
    const increment = t.mock.method(store, 'increment')
    const by = async ({ query }) => query.key !== 'staff' && query.key
    const { request } = await host.serve(t, { ...hourly(1, { by }), store }, { routes })
    const twice = (query) => statuses(2, () => request.get(`/items${query}`))
    for (const query of ['?key=secret-a', '?key=secret-b', '']) assert.deepEqual(await twice(query), [200, 429])
    assert.deepEqual(await twice('?key=staff'), [200, 200])
    assert.equal(increment.mock.callCount(), 6)
    assert.doesNotMatch(increment.mock.calls.map((call) => call.arguments[0]).join(), /secret/)
  })

  test('a function that fails admits nobody', async (t) => {
    for (const by of [() => Promise.reject(new Error('broken')), () => ({})]) {
      const { request, logger } = await host.serve(t, hourly(5, { by }), { routes })
      await request.get('/items').expect(500)
      assert.equal(logger.errors.length, 1)
    }
  })

  test("a client's refused burst does not use up the global quota", async (t) => {
    const limits = [
      { limit: 3, per: '1h', by: 'global' as const },
      { limit: 2, per: '2h' },
    ]
    const { request } = await host.serve(t, { flowControl: { limits }, trustProxy: ['loopback'] }, { routes })
    const as = (address) => () => request.get('/items').set('x-forwarded-for', address)
    assert.deepEqual(quotaIn(await as('192.0.2.1')()).slice(0, 2), ['2', '1'])
    assert.deepEqual(await statuses(4, as('192.0.2.1')), [200, 429, 429, 429])
    assert.deepEqual(quotaIn(await as('192.0.2.2')().expect(200)).slice(0, 2), ['3', '0'])
    await as('192.0.2.3')().expect(429)
  })

  for (const [onStoreFailure, expected] of [
    [undefined, [200, 200, 429]],
    ['allow', [200, 200, 200]],
    ['refuse', [503, 503, 503]],
  ] as const) {
    test(`while the store fails, ${onStoreFailure ?? 'counting locally'} applies and is logged once`, async (t) => {
      const store = memoryStore()
      const outage = t.mock.method(store, 'increment', () => Promise.reject(new Error('down')))
      const flowControl = { ...hourly(2).flowControl, onStoreFailure }
      const { request, logger } = await host.serve(t, { flowControl, store }, { routes })
      assert.deepEqual(await statuses(3, () => request.get('/items')), expected)
      assert.deepEqual(
        logger.errors.map(({ message, err }) => [message, err.message]),
        [['the store is unavailable', 'down']],
      )
      outage.mock.restore()
      assert.deepEqual(await statuses(3, () => request.get('/items')), [200, 200, 429])
      assert.equal(logger.infos.filter(({ message }) => message === 'the store answers again').length, 1)
    })
  }
})

const [host] = hosts

test('parallel requests get exactly the limit', async (t) => {
  const { request } = await host.serve(t, hourly(7), { routes })
  const replies = await Promise.all(Array.from({ length: 30 }, () => request.get('/items')))
  assert.equal(replies.filter(({ status }) => status === 200).length, 7)
})

test('a service shares its counters with its own instances alone, whatever the order of the limits', async (t) => {
  const store = memoryStore()
  const limits = [
    { limit: 1, per: '1h', pattern: '/items' },
    { limit: 1, per: '1h', pattern: '/other' },
  ]
  const serve = async (name, list) =>
    (await host.serve(t, { store, service: { name }, flowControl: { limits: list } }, { routes })).request
  await (await serve('shop', limits)).get('/items').expect(200)
  await (await serve('shop', [...limits].reverse())).get('/items').expect(429)
  await (await serve('bank', limits)).get('/items').expect(200)
})

test('two limits that look alike count apart', async (t) => {
  const limits = ['a', 'b'].map((name) => ({ limit: 2, per: '1h', by: ({ query }) => query[name] }))
  const { request } = await host.serve(t, { flowControl: { limits } }, { routes })
  assert.deepEqual(await statuses(3, () => request.get('/items?a=1&b=1')), [200, 200, 429])
})

test('lists that a function returns share a quota only when they are equal', async (t) => {
  const by = ({ query }) => [query.tenant, query.user]
  const { request } = await host.serve(t, hourly(1, { by }), { routes })
  const queries = ['tenant=a,b&user=c', 'tenant=a&user=b,c', 'tenant=a&user=b,c']
  assert.deepEqual(await statuses(3, (at) => request.get(`/items?${queries[at]}`)), [200, 200, 429])
})

test('the headers can be kept for refusals', async (t) => {
  const { request } = await host.serve(t, { flowControl: { ...hourly(1).flowControl, headers: false } }, { routes })
  assert.equal((await request.get('/items')).headers['ratelimit-limit'], undefined)
  await request.get('/items').expect(429).expect('ratelimit-limit', '1')
})

test('limits stand before auth unless they may need the subject, and nothing stands there without them', () => {
  const orders = (limits) =>
    createChassis({ flowControl: { limits } })
      .explain()
      .filters.map(({ order }) => order)
  assert.deepEqual(orders([]), [])
  assert.deepEqual(orders(['ip', 'caller', 'global'].map((by) => ({ limit: 1, by }))), [-20_000])
  assert.deepEqual(orders(['subject', () => 'key'].map((by) => ({ limit: 1, by }))), [-9000])
  assert.deepEqual(orders([{ limit: 1, by: () => 'key', order: 5 }]), [5])
})

test('a mistake in a limit stops the start and is named', () => {
  for (const [limit, message] of [
    [{}, /limits\[0\]\.limit: expected a whole number/],
    [{ limit: 1, per: '60' }, /limits\[0\]\.per: "60" is not a duration/],
    [{ limit: 1, per: 0 }, /limits\[0\]\.per: a window must last/],
    [{ limit: 1, by: 'user' }, /limits\[0\]\.by: expected one of "ip"/],
    [{ limit: 1, patern: '/a' }, /Did you mean "pattern"/],
    [{ limit: 1, pattern: 'api' }, /limits\[0\]\.pattern: .* must start with a slash/],
  ])
    assert.throws(() => createChassis({ flowControl: { limits: [limit as never] } }), { name: 'ConfigError', message })
  assert.throws(() => createChassis({ trustProxy: ['proxy'] }), /trustProxy: invalid IP address/)
})
