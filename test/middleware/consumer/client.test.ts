import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createReadStream } from 'node:fs'
import { Readable } from 'node:stream'
import { describe, test } from 'node:test'
import { createChassis, localRegistry, RemoteException } from 'combware'
import { listen } from '../../support/hosts'
import { caller, neverAnswer, provider, refusingUrl, withStatus } from '../../support/providers'
import { deferred, until } from '../../support/wire'

describe('URLs', () => {
  test('every verb reaches the service and resolves to the decoded body', async (t) => {
    const orders = await provider(t, ({ method }) => ({ method }))
    const { client } = caller(t, orders)
    for (const verb of ['get', 'post', 'put', 'patch', 'delete']) {
      assert.deepEqual(await client[verb]('cse://orders/a'), { method: verb.toUpperCase() })
    }
    const answer = await client.request('options', 'servicecomb://orders')
    assert.deepEqual([answer.status, answer.getHeader('Content-Type')], [200, 'application/json'])
    assert.equal(orders.seen.at(-1).url, '/')
  })

  test('a service of another application is named with a colon or a tilde', async (t) => {
    const orders = await provider(t)
    const { client } = caller(t, [], { registry: localRegistry({ 'shop:orders': orders.url }) })
    assert.equal(await client.get('cse://shop:orders/a'), 'ok')
    assert.equal(await client.get('cse://shop~orders/a'), 'ok')
    await assert.rejects(client.get('cse://orders/a'), { code: 'no_instance', status: 503 })
  })

  test('a template value stays one segment, and a query value one value', async (t) => {
    const orders = await provider(t)
    await caller(t, orders).client.get('cse://orders/größe/{id}/items?by={by}#top', {
      params: { id: '../a b?c#d%2F;é', by: 'x&y=z' },
      query: { tag: ['a', 'b+c'], at: new Date(0), none: undefined, nil: null, zero: 0 },
    })
    assert.equal(
      orders.seen[0].url,
      '/gr%C3%B6%C3%9Fe/..%2Fa%20b%3Fc%23d%252F%3B%C3%A9/items' +
        '?by=x%26y%3Dz&tag=a&tag=b%2Bc&at=1970-01-01T00%3A00%3A00.000Z&zero=0',
    )
  })

  test('a value that would name another path is refused, and nothing is sent', async (t) => {
    const orders = await provider(t)
    const { client } = caller(t, orders)
    for (const id of ['.', '..', '..;x', '', undefined, null, {}, ['a']]) {
      await assert.rejects(client.delete('cse://orders/orders/{id}/items', { params: { id } }), TypeError)
    }
    await assert.rejects(client.get('cse://orders/{a}{b}', { params: { a: '.', b: '.' } }), TypeError)
    await assert.rejects(client.get('cse://orders/a/%2e%2E/b'), TypeError)
    await assert.rejects(client.get('cse://orders/{constructor}', { params: {} }), TypeError)
    assert.deepEqual(orders.seen, [])
  })

  test('params for a URL without a template are refused, since they were meant as its query', async (t) => {
    const orders = await provider(t)
    const { client } = caller(t, orders)
    await assert.rejects(client.delete('cse://orders/a', { params: { id: 7 } }), /Did you mean query/)
    assert.deepEqual(orders.seen, [])
    assert.equal(await client.get('cse://orders/a', { params: {} }), 'ok')
  })

  test('a URL with no service, a templated host or credentials is refused without being quoted', async (t) => {
    const orders = await provider(t)
    const { client } = caller(t, orders)
    const withLogin = orders.url.replace('//', '//me:secret@')
    for (const url of ['/secret', 'cse:///secret', 'cse://a:b:c/secret', 'cse://{x}/', 'http://{x}/', withLogin]) {
      const refused = await client.get(url, { params: { x: 'orders' } }).catch((error) => error)
      assert.ok(refused instanceof TypeError && !refused.message.includes('secret'), url)
    }
  })

  test("an endpoint's prefix goes before a path that lacks it", async (t) => {
    const orders = await provider(t)
    const { client } = caller(t, `${orders.url}/v1`)
    for (const path of ['/a', '/v1/a', '/v10']) await client.get(`cse://orders${path}`)
    assert.deepEqual(
      orders.seen.map(({ url }) => url),
      ['/v1/a', '/v1/a', '/v1/v10'],
    )
  })

  test('a misspelt option or a broken header fails the call, and is not retried', async (t) => {
    const orders = await provider(t)
    const { client } = caller(t, orders)
    await assert.rejects(client.get('cse://orders/a', { timout: 5 }), /Did you mean "timeout"/)
    await assert.rejects(client.get('cse://orders/a', { headers: new Map() }), /plain object/)
    await assert.rejects(client.get('cse://orders/a', { headers: { a: 'b\r\nc: d' } }), TypeError)
    assert.deepEqual(orders.seen, [])
  })
})

describe('request bodies', () => {
  test('each kind is sent with its type', async (t) => {
    const orders = await provider(t)
    const { client } = caller(t, orders)
    const form = 'application/x-www-form-urlencoded'
    const bytes = 'application/octet-stream'
    for (const [body, declared, type, sent] of [
      [{ name: 'é' }, undefined, 'application/json', '{"name":"é"}'],
      ['text', undefined, 'application/json', '"text"'],
      [null, undefined, 'application/json', 'null'],
      ['text', 'text/plain', 'text/plain', 'text'],
      [new URLSearchParams({ a: 'b c' }), undefined, form, 'a=b%20c'],
      [{ a: [1, 2] }, form, form, 'a=1&a=2'],
      [Buffer.from('abc'), undefined, bytes, 'abc'],
      [new Blob(['a,b'], { type: 'text/csv' }), undefined, 'text/csv', 'a,b'],
      [Readable.from(['a', 'b']), undefined, bytes, 'ab'],
      [new Blob(['web']).stream(), undefined, bytes, 'web'],
    ]) {
      await client.post('cse://orders/a', { body, headers: { 'Content-Type': declared } })
      assert.deepEqual([orders.seen.at(-1).headers['content-type'], orders.seen.at(-1).body], [type, sent])
    }
  })

  test('FormData is uploaded as multipart, also on a retry', async (t) => {
    const [busy, orders] = [await provider(t, withStatus(503)), await provider(t)]
    const body = new FormData()
    body.append('title', 'menu')
    body.append('file', new Blob(['soup']), 'menu.txt')
    await caller(t, [busy, orders]).client.put('cse://orders/a', { body })
    for (const { body: sent, headers } of [busy.seen[0], orders.seen[0]]) {
      const form = await new Response(sent, { headers }).formData()
      assert.deepEqual(
        [form.get('title'), form.get('file').name, await form.get('file').text()],
        ['menu', 'menu.txt', 'soup'],
      )
    }
  })

  test('a stream that fails rejects the call with its own error', async (t) => {
    const { client } = caller(t, await provider(t))
    await assert.rejects(client.put('cse://orders/a', { body: createReadStream(`${__filename}.missing`) }), {
      code: 'ENOENT',
    })
  })

  test('a stream that was never sent is closed', async (t) => {
    const body = new Readable({ read() {} })
    await assert.rejects(caller(t, await refusingUrl(t)).client.post('cse://orders/a', { body }), RemoteException)
    assert.equal(body.destroyed, true)
  })
})

describe('answers', () => {
  const answering = (status, type, body) => (_req, res) =>
    void res.writeHead(status, type ? { 'Content-Type': type } : {}).end(body)

  test('are decoded by their type, or as asked', async (t) => {
    for (const [type, sent, responseType, expected] of [
      ['application/problem+json; charset=utf-8', '{"a":1}', undefined, { a: 1 }],
      ['application/json', '\ufeff[1]', undefined, [1]],
      ['application/json', '', undefined, undefined],
      ['text/plain', '12', undefined, '12'],
      ['text/plain; charset=iso-8859-1', Buffer.of(0xe9), undefined, 'é'],
      ['image/png', 'png', undefined, Buffer.from('png')],
      [undefined, '[1]', undefined, [1]],
      [undefined, 'plain', undefined, 'plain'],
      ['text/plain', '12', 'json', 12],
      ['application/json', '12', 'text', '12'],
      ['application/json', '12', 'bytes', Buffer.from('12')],
    ]) {
      const { client } = caller(t, await provider(t, answering(200, type, sent)))
      assert.deepEqual(await client.get('cse://orders/a', { responseType }), expected)
    }
  })

  test('a status outside 2xx throws with status, data and headers, unless any status will do', async (t) => {
    const { client } = caller(t, await provider(t, withStatus(409, { message: 'taken' })))
    const error = await client.get('cse://orders/a?key=secret', { responseType: 'stream' }).catch((thrown) => thrown)
    assert.ok(error instanceof RemoteException)
    assert.deepEqual([error.status, error.code, error.data], [409, 'error_status', { message: 'taken' }])
    assert.equal(error.reply.getHeader('content-type'), 'application/json')
    assert.equal(error.message, 'orders answered 409')
    assert.equal((await client.request('GET', 'cse://orders/a', { anyStatus: true })).status, 409)
  })

  test('a redirect is not followed', async (t) => {
    const orders = await provider(t, (_req, res) => void res.writeHead(302, { Location: '/b' }).end())
    await assert.rejects(caller(t, orders).client.get('cse://orders/a'), { status: 302 })
    assert.equal(orders.seen.length, 1)
  })

  test('broken JSON fails a success, and stays text in an error', async (t) => {
    const call = async (status) =>
      caller(t, await provider(t, answering(status, 'application/json', '<html>'))).client.get('cse://orders/a')
    await assert.rejects(call(200), { code: 'bad_reply', status: 502 })
    await assert.rejects(call(500), { code: 'error_status', data: '<html>' })
  })

  test('one over the cap fails, and is not asked for again', async (t) => {
    const orders = await provider(t, () => 'x'.repeat(98))
    const { client } = caller(t, orders, { consumer: { maxReplySize: 99 } })
    await assert.rejects(client.get('cse://orders/a'), { code: 'reply_too_large' })
    assert.equal(orders.seen.length, 1)
    assert.equal((await client.get('cse://orders/a', { maxReplySize: 100 })).length, 98)
  })
})

describe('streamed downloads', () => {
  const stream = { responseType: 'stream' } as const

  test('arrive whole past the cap, to a slow reader, on a connection that closes', async (t) => {
    const orders = await provider(t, (_req, res) => void res.setHeader('Connection', 'close').end(Buffer.alloc(4e6)))
    let size = 0
    for await (const chunk of await caller(t, orders, { consumer: { maxReplySize: 10 } }).client.get(
      'cse://orders/a',
      stream,
    )) {
      size += chunk.length
      await new Promise(setImmediate)
    }
    assert.equal(size, 4e6)
  })

  test('closing the stream, or cancelling, frees the provider', async (t) => {
    let closed = 0
    const orders = await provider(t, (_req, res) => void res.on('close', () => closed++).write('first'))
    const { client } = caller(t, orders)
    ;(await client.get('cse://orders/a', stream)).destroy()
    const cancel = new AbortController()
    const body = await client.get('cse://orders/a', { ...stream, signal: cancel.signal })
    cancel.abort(new Error('enough'))
    await assert.rejects(body.toArray(), /enough/)
    await until(() => closed === 2)
  })

  test('a connection that drops midway is an error of the stream', async (t) => {
    const started = deferred()
    const orders = await provider(t, (_req, res) => void res.write('first', () => started.resolve(res)))
    const body = await caller(t, orders).client.get('cse://orders/a', stream)
    ;(await started.promise).destroy()
    await assert.rejects(body.toArray(), { code: 'connection_failed' })
  })
})

describe('the deadline', () => {
  test('is 30 seconds by default', async (t) => {
    const never = { beforeSendRequest: () => new Promise(() => {}) }
    const { client } = caller(t, await provider(t), { consumer: { filters: [never] } })
    t.mock.timers.enable({ apis: ['setTimeout'] })
    const call = client.get('cse://orders/a')
    t.mock.timers.tick(30_000)
    t.mock.timers.reset()
    await assert.rejects(call, { code: 'timeout', status: 504, message: /30000 ms/ })
  })

  test('covers a body that trickles, retries, and discovery', async (t) => {
    const timeout = { code: 'timeout' }
    const trickling = await provider(t, (_req, res) => {
      const timer = setInterval(() => res.write(' '), 5)
      res.on('close', () => clearInterval(timer))
    })
    await assert.rejects(caller(t, trickling).client.get('cse://orders/a', { timeout: '60ms' }), timeout)
    const consumer = { timeout: 60, retry: { onNext: 1e6, delay: 1 } }
    await assert.rejects(caller(t, await refusingUrl(t), { consumer }).client.get('cse://orders/a'), timeout)
    const registry = { link: () => ({ instancesOf: () => new Promise(() => {}), sourceContext: {} }) }
    await assert.rejects(caller(t, [], { registry, consumer }).client.get('cse://orders/a'), timeout)
  })

  test('a call that ends while it waits for a connection is never sent, and the queue has a bound', async (t) => {
    const release = deferred()
    const orders = await provider(t, () => release.promise)
    const { client } = caller(t, orders, { consumer: { connections: 1, maxQueued: 1, retry: false } })
    const first = client.post('cse://orders/first')
    const queued = client.post('cse://orders/queued', { timeout: 20 })
    await assert.rejects(client.post('cse://orders/excess'), { code: 'overloaded', status: 503 })
    await assert.rejects(queued, { code: 'timeout' })
    release.resolve('ok')
    await first
    await until(() => client.post('cse://orders/last').catch(() => false))
    assert.deepEqual(
      orders.seen.map(({ url }) => url),
      ['/first', '/last'],
    )
  })
})

describe('cancelling', () => {
  test('rejects with the reason, and closes the connections of all calls that share the signal', async (t) => {
    let closed = 0
    const warnings = t.mock.method(process, 'emitWarning')
    const orders = await provider(t, (_req, res) => void res.on('close', () => closed++))
    const { client } = caller(t, orders)
    const cancel = new AbortController()
    const calls = Array.from({ length: 12 }, () =>
      client.get('cse://orders/a', { signal: cancel.signal }).catch(String),
    )
    await until(() => orders.seen.length === 12)
    cancel.abort(new Error('enough'))
    assert.deepEqual(new Set(await Promise.all(calls)), new Set(['Error: enough']))
    await until(() => closed === 12)
    assert.equal(warnings.mock.callCount(), 0)
  })

  test('beforehand sends nothing', async (t) => {
    const orders = await provider(t)
    await assert.rejects(caller(t, orders).client.get('cse://orders/a', { signal: AbortSignal.abort() }), {
      name: 'AbortError',
    })
    assert.deepEqual(orders.seen, [])
  })
})

describe('connections', () => {
  test('are reused, closed by a stop, and opened again for a later call', async (t) => {
    const sockets = new Set()
    const orders = await listen(t, (req, res) => res.end(String(sockets.add(req.socket).size)))
    const { chassis, client } = caller(t, orders, { consumer: { connections: 1 } })
    await chassis.start()
    assert.deepEqual([await client.get('cse://orders/a'), await client.get('cse://orders/a')], [1, 1])
    await Promise.all([once([...sockets][0], 'close'), chassis.stop()])
    assert.equal(await client.get('cse://orders/a'), 2)
  })

  test('a call that outlives the stop fails and is not retried', async (t) => {
    const orders = await provider(t, neverAnswer)
    const { chassis, client } = caller(t, orders)
    await chassis.start()
    const cut = assert.rejects(client.get('cse://orders/a'), { code: 'connection_failed', message: /the stop/ })
    await until(() => orders.seen.length)
    await Promise.all([chassis.stop(), cut])
    assert.equal(orders.seen.length, 1)
  })
})

test('a mistake in the options stops the start and names the option', () => {
  for (const [consumer, message] of [
    [{ timout: 1 }, /consumer.timout.*"timeout"/],
    [{ timeout: '30' }, /consumer.timeout/],
    [{ timeout: 0 }, /needs a deadline/],
    [{ loadBalance: 'Fastest' }, /consumer.loadBalance.*RoundRobin/],
    [{ retry: { onnext: 1 } }, /consumer.retry.onnext/],
    [{ version: '2.0-1.0' }, /consumer.version.*not a version rule/],
    [{ circuitBreaker: { errorPercentage: 0.5 } }, /from 1 to 100/],
    [{ services: { orders: { filters: [] } } }, /consumer.services.orders.filters/],
    [{ services: { 'cse://orders': {} } }, /consumer.services/],
    [{ filters: [{ name: 'idle' }] }, /consumer.filters\[0\] does nothing/],
    [{ handlers: [{ name: 'a' }] }, /consumer.handlers\[0\].handle/],
    [{ serverListFilters: [{}] }, /consumer.serverListFilters\[0\].filter/],
  ]) {
    assert.throws(() => createChassis({ consumer }), { name: 'ConfigError', message })
  }
})
