import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { reply } from 'combware'
import { caller, hangUp, neverAnswer, provider, refusingUrl, withStatus } from '../../support/providers'
import { until } from '../../support/wire'

describe('client filters', () => {
  test('run in ascending order in both hooks, async or not, unless switched off', async (t) => {
    const ran = []
    const marker = (name, more) => ({
      beforeSendRequest: async () => void ran.push(`>${name}`),
      afterReceiveResponse: () => void ran.push(`<${name}`),
      ...more,
    })
    const off = [marker('x', { enabled: false }), marker('y', { enabled: () => false })]
    const filters = [marker('c', { order: 5 }), marker('a', {}), marker('b', { enabled: () => true }), ...off]
    await caller(t, await provider(t), { consumer: { filters } }).client.get('cse://orders/a')
    assert.deepEqual(ran, ['>a', '>b', '>c', '<a', '<b', '<c'])
  })

  test('change the request and the reply, starting afresh for each attempt', async (t) => {
    const [busy, orders] = [await provider(t, withStatus(503)), await provider(t)]
    const filter = {
      beforeSendRequest(call) {
        call.headers['X-Tries'] = `${call.headers['x-tries']}+${call.attempt}`
        call.context.via = (call.context.via ?? '') + call.origin
        call.body = [call.body]
      },
      afterReceiveResponse(_call, answer) {
        answer.body = { wrapped: answer.body }
      },
    }
    const { client } = caller(t, [busy, orders], { consumer: { filters: [filter] } })
    const headers = Object.freeze({ 'X-Tries': '0' })
    assert.deepEqual(await client.put('cse://orders/a', { body: 1, headers }), { wrapped: 'ok' })
    const [{ headers: sent, context, body }] = orders.seen
    assert.deepEqual([sent['x-tries'], context.via, body], ['0+2', orders.url, '[1]'])
  })

  test('see every outcome once, also those without an answer', async (t) => {
    const fullyOpen = 'servicecomb.circuitBreaker.Consumer.forceOpen: true'
    for (const [instances, options, yaml, expected] of [
      [await provider(t, withStatus(404)), {}, undefined, [404, undefined]],
      [await provider(t, neverAnswer), { timeout: 20 }, undefined, [504, 'timeout']],
      [await provider(t, hangUp), {}, undefined, [502, 'connection_failed']],
      [await refusingUrl(t), {}, undefined, [502, 'connection_failed']],
      [[], {}, undefined, [503, 'no_instance']],
      [await provider(t), {}, fullyOpen, [503, 'circuit_open']],
      [await provider(t), { signal: AbortSignal.abort({ code: 'mine' }) }, undefined, [499, 'mine']],
    ]) {
      const seen = []
      const filters = [{ afterReceiveResponse: (call, { status }) => void seen.push([status, call.error?.code]) }]
      await assert.rejects(
        caller(t, instances, { yaml, consumer: { filters, retry: false } }).client.get('cse://orders/a', options),
      )
      assert.deepEqual(seen, [expected])
    }
  })

  test('one that throws fails the call, which is neither sent nor given a fallback', async (t) => {
    const orders = await provider(t)
    const filters = [{ beforeSendRequest: () => Promise.reject(new Error('no key')) }]
    const { client } = caller(t, orders, { consumer: { filters, fallback: () => 'spare' } })
    await assert.rejects(client.get('cse://orders/a'), /no key/)
    assert.deepEqual(orders.seen, [])
  })

  test('one that hangs is overtaken by the deadline, and its signal fires', async (t) => {
    const signals = []
    const hang = (call) => new Promise(() => signals.push(call.signal))
    const consumer = {
      filters: [{ beforeSendRequest: hang, afterReceiveResponse: hang }],
      fallback: ({ code }) => code,
    }
    assert.equal(
      await caller(t, await provider(t), { consumer }).client.get('cse://orders/a', { timeout: 10 }),
      'timeout',
    )
    assert.equal(signals[0].reason.code, 'timeout')
  })
})

describe('consumer handlers', () => {
  const marking = (name) => ({
    name,
    handle(call, next) {
      call.headers.via = (call.headers.via ?? '') + name
      return next()
    },
  })

  test('nest once around all attempts', async (t) => {
    const orders = await provider(t, withStatus(503))
    const { client } = caller(t, orders, { consumer: { handlers: [marking('a'), marking('b')], retry: { delay: 0 } } })
    await assert.rejects(client.get('cse://orders/a'), { status: 503 })
    assert.deepEqual(
      orders.seen.map(({ headers }) => headers.via),
      ['ab', 'ab', 'ab'],
    )
  })

  test('may answer by themselves, recover from a timeout, or call again', async (t) => {
    const orders = await provider(t, ({ url, headers }, res) =>
      url === '/slow' ? undefined : withStatus(headers.key ? 200 : 401, 'in')(undefined, res),
    )
    async function handle(call, next) {
      if (call.path === '/cached') return reply(200, 'cached')
      return next().catch((error) => {
        if (error.code === 'timeout') return reply(200, 'late')
        call.headers.key = 'new'
        return next()
      })
    }
    const { client } = caller(t, orders, { consumer: { handlers: [{ name: 'smart', handle }] } })
    assert.equal(await client.get('cse://orders/cached'), 'cached')
    assert.equal(await client.get('cse://orders/slow', { timeout: 20 }), 'late')
    assert.equal(await client.get('cse://orders/locked'), 'in')
  })

  test('leave no connection held by a call or a download that they abandon', async (t) => {
    const open = new Set()
    const orders = await provider(t, (_req, res) => void open.add(res.on('close', () => open.delete(res))))
    async function handle(call, next) {
      const answer = next()
      const [res] = await until(() => open.size > 0 && open)
      if (call.path === '/early') return reply(200, 'early')
      res.write('first')
      await answer
      throw new Error('not wanted')
    }
    const { client } = caller(t, orders, { consumer: { handlers: [{ name: 'fickle', handle }] } })
    await assert.rejects(client.get('cse://orders/a', { responseType: 'stream', timeout: '1h' }), /not wanted/)
    await until(() => open.size === 0)
    const cancel = new AbortController()
    assert.equal(await client.get('cse://orders/early', { signal: cancel.signal, timeout: '1h' }), 'early')
    cancel.abort()
    await until(() => open.size === 0)
  })

  test('one that returns no Reply is named', async (t) => {
    const handlers = [{ name: 'forgetful', handle: (_call, next) => void next() }]
    await assert.rejects(
      caller(t, [], { consumer: { handlers } }).client.get('cse://orders/a'),
      /forgetful must return a Reply/,
    )
  })

  test('follow the chain of microservice.yaml, where an unknown name stops the start', async (t) => {
    const orders = await provider(t)
    const consumer = { handlers: [marking('a'), marking('b')] }
    const chain = 'servicecomb.handler.chain.Consumer'
    await caller(t, orders, { consumer, yaml: `${chain}.default: b,loadbalance,a` }).client.get('cse://orders/a')
    await caller(t, orders, { consumer, yaml: `${chain}: { default: "a,b", service.orders: b }` }).client.get(
      'cse://orders/a',
    )
    assert.deepEqual(
      orders.seen.map(({ headers }) => headers.via),
      ['ba', 'b'],
    )
    assert.throws(() => caller(t, orders, { yaml: `${chain}.default: auth-consumer` }), /auth-consumer/)
  })

  test('built-in names that switch nothing on are accepted, and each is mentioned once', (t) => {
    const key = 'servicecomb.handler.chain.Consumer'
    const names = 'loadbalance,tracing-consumer,fault-injection-consumer,bizkeeper-consumer,instance-bulkhead-consumer'
    const { config, logger } = caller(t, [], {
      consumer: { handlers: [marking('instance-bulkhead-consumer')] },
      yaml: `${key}: { default: "${names}", service.orders: tracing-consumer }`,
    })
    config.update({ [`${key}.service.orders`]: 'simpleLB,tracing-consumer' })
    const named = (entries) => entries.flatMap(({ handlers = [] }) => handlers)
    assert.deepEqual(named(logger.warnings), ['fault-injection-consumer', 'tracing-consumer'])
    assert.deepEqual(named(logger.infos), ['loadbalance', 'simpleLB'])
  })
})

test('the client access log has a line for each attempt, with secrets masked', async (t) => {
  const lines = []
  const [dropping, orders] = [await provider(t, hangUp), await provider(t)]
  const accessLog = { pattern: '%h %m %U %q %s', write: (line) => lines.push(line) }
  await caller(t, [dropping, orders], { consumer: { accessLog } }).client.get('cse://orders/a?token=secret')
  await until(() => lines.length === 2)
  assert.match(lines[0], new RegExp(`^127.0.0.1:${dropping.port} GET /a `))
  assert.match(lines[1], new RegExp(`^127.0.0.1:${orders.port} GET /a .* 200`))
  assert.doesNotMatch(lines.join(), /secret/)
})
