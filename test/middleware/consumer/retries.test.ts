import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { test } from 'node:test'
import { caller, hangUp, neverAnswer, provider, refusingUrl, withStatus } from '../../support/providers'

const counts = (...providers) => providers.map(({ seen }) => seen.length)

for (const [trouble, answer] of Object.entries({ 'a reset': hangUp, 'a 503': withStatus(503) })) {
  test(`after ${trouble}, an idempotent call goes to another instance`, async (t) => {
    const [failing, healthy] = [await provider(t, answer), await provider(t)]
    for (const method of ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']) {
      assert.equal((await caller(t, [failing, healthy]).client.request(method, 'cse://orders/a')).status, 200)
    }
    assert.equal(await caller(t, [failing, healthy]).client.post('cse://orders/a', { idempotent: true }), 'ok')
    assert.deepEqual(counts(failing, healthy), [6, 6])
  })

  test(`after ${trouble}, a call that may have had its effect is not repeated`, async (t) => {
    const [failing, healthy] = [await provider(t, answer), await provider(t)]
    for (const [method, options] of [
      ['POST'],
      ['PATCH'],
      ['GET', { idempotent: false }],
      ['PUT', { body: Readable.from(['a']) }],
    ]) {
      await assert.rejects(caller(t, [failing, healthy]).client.request(method, 'cse://orders/a', options), {
        name: 'RemoteException',
      })
    }
    assert.deepEqual(counts(failing, healthy), [4, 0])
  })
}

test('a POST that was never sent goes to another instance, with its whole stream', async (t) => {
  const healthy = await provider(t)
  const { client } = caller(t, [await refusingUrl(t), healthy])
  assert.equal(await client.post('cse://orders/a', { body: Readable.from(['a', 'b']) }), 'ok')
  assert.equal(healthy.seen[0].body, 'ab')
})

const onceMore = { name: 'once-more', handle: (_call, next) => next().catch(next) }

test('a handler that calls again cannot send what is left of a stream', async (t) => {
  const orders = await provider(t, withStatus(401))
  const { client } = caller(t, orders, { consumer: { handlers: [onceMore] } })
  for (const body of [Readable.from(['a']), new Blob(['a']).stream()]) {
    await assert.rejects(client.post('cse://orders/a', { body }), { name: 'TypeError', message: /only once/ })
  }
  assert.deepEqual(
    orders.seen.map(({ body }) => body),
    ['a', 'a'],
  )
})

test('a handler that calls again after a filter has thrown starts from what the caller gave', async (t) => {
  const orders = await provider(t)
  const wrapping = {
    beforeSendRequest: (call) => void Object.assign(call, { body: [call.body] }),
    afterReceiveResponse: (call) => assert.equal(call.attempt, 2),
  }
  const { client } = caller(t, orders, { consumer: { handlers: [onceMore], filters: [wrapping] } })
  await client.put('cse://orders/a', { body: 1 })
  assert.deepEqual(
    orders.seen.map(({ body }) => body),
    ['[1]', '[1]'],
  )
})

test('a pooled socket that turns out stale costs an idempotent call nothing, also to a plain URL', async (t) => {
  const used = new Set()
  const only = await provider(t, (req, res) => (used.has(req.socket) ? hangUp(req, res) : used.add(req.socket).size))
  const { client } = caller(t, only, { consumer: { connections: 1 } })
  assert.deepEqual(
    [await client.get('cse://orders/a'), await client.get('cse://orders/a'), await client.get(only.url)],
    [1, 2, 3],
  )
  assert.equal(only.seen.length, 5)
})

test('other statuses and timeouts are not retried', async (t) => {
  const healthy = await provider(t)
  for (const answer of [withStatus(429), withStatus(500), withStatus(502)]) {
    await assert.rejects(caller(t, [await provider(t, answer), healthy]).client.get('cse://orders/a'))
  }
  await assert.rejects(
    caller(t, [await provider(t, neverAnswer), healthy]).client.get('cse://orders/a', { timeout: 20 }),
  )
  assert.deepEqual(healthy.seen, [])
})

test('a call is retried twice by default, or as the options and microservice.yaml say', async (t) => {
  const keys = (text) => ({ yaml: `servicecomb.loadbalance: { waitDuration: 1, ${text} }` })
  for (const [options, expected] of [
    [{}, [1, 1, 1, 0]],
    [{ consumer: { retry: false } }, [1, 0, 0, 0]],
    [{ consumer: { retry: 3 } }, [1, 1, 1, 1]],
    [{ consumer: { retry: { onSame: 2, onNext: 1, delay: 1 } } }, [3, 1, 0, 0]],
    [keys('retryEnabled: false, retryOnNext: 3'), [1, 0, 0, 0]],
    [keys('retryEnabled: true, retryOnSame: 1'), [2, 0, 0, 0]],
    [keys('retryOnNext: 3, orders.retryOnNext: 1'), [1, 1, 0, 0]],
  ]) {
    const busy = await Promise.all(expected.map(() => provider(t, withStatus(503))))
    await assert.rejects(caller(t, busy, options).client.get('cse://orders/a'), { status: 503, code: 'error_status' })
    assert.deepEqual(
      counts(...busy)
        .sort()
        .reverse(),
      expected,
    )
  }
})
