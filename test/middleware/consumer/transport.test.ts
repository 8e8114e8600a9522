import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:https'
import { test } from 'node:test'
import { createChassis } from 'combware'
import { caller, provider } from '../../support/providers'
import { selfSigned } from '../../support/self-signed'

// It must come first, since undici installs its dispatcher only when it loads and finds none.
test("a call leaves the app's own fetch as it was", async (t) => {
  const orders = await provider(t)
  const { client } = caller(t, orders)
  await client.get('cse://orders/a')
  assert.deepEqual(
    Object.getOwnPropertySymbols(globalThis).filter(({ description }) => description.startsWith('undici')),
    [],
  )
  const answer = await fetch(orders.url, { method: 'POST', body: 'abc', headers: { 'content-length': '3' } })
  assert.deepEqual([await answer.json(), orders.seen[1].body], ['ok', 'abc'])
})

async function secureProvider(t, options) {
  const seen = []
  const server = createServer(options, ({ url }, res) => res.end(JSON.stringify(seen.push(url))))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => server.close().closeAllConnections())
  const { port } = server.address()
  return { seen, port, url: `https://127.0.0.1:${port}` }
}

const withTls = (t, endpoint, tls) => caller(t, endpoint, { consumer: { tls, retry: false } }).client

test('speaks TLS to a provider that it trusts, however the endpoint asks for it', async (t) => {
  const identity = selfSigned(t)
  const { url, port, seen } = await secureProvider(t, identity)
  for (const endpoint of [url, ...['true', 'TRUE'].map((flag) => `rest://127.0.0.1:${port}?sslEnabled=${flag}`)]) {
    await withTls(t, endpoint, { ca: identity.cert }).get('cse://orders/a')
  }
  await withTls(t, [], { ca: identity.cert }).get(`${url}/b`)
  assert.deepEqual(seen, ['/a', '/a', '/a', '/b'])
})

test('sends nothing to a provider of an unknown authority or another name', async (t) => {
  const identity = selfSigned(t, 'DNS:orders.example')
  const orders = await secureProvider(t, identity)
  const call = (tls) => withTls(t, orders, tls).post('cse://orders/a')
  await assert.rejects(call(undefined), { code: 'connection_failed', message: /SELF_SIGNED/ })
  await assert.rejects(call({ ca: identity.cert }), { code: 'connection_failed', message: /ALTNAME_INVALID/ })
  assert.deepEqual(orders.seen, [])
  assert.equal(await call({ ca: identity.cert, servername: 'orders.example' }), 1)
})

test('shows its certificate to a provider that demands one', async (t) => {
  const identity = selfSigned(t)
  const ca = identity.cert
  const orders = await secureProvider(t, { ...identity, ca, requestCert: true })
  await assert.rejects(withTls(t, orders, { ca }).get('cse://orders/a'), { code: 'connection_failed' })
  assert.equal(await withTls(t, orders, { ...identity, ca }).get('cse://orders/a'), 1)
})

test('a path in place of a certificate or a key stops the start, and is not quoted', () => {
  for (const tls of [{ ca: 'hidden.pem' }, { ca: ['hidden.pem'] }, { cert: 'hidden.pem' }, { key: 'hidden.pem' }]) {
    assert.throws(() => createChassis({ consumer: { tls } }), {
      name: 'ConfigError',
      message: /^consumer.tls(?!.*hidden)/,
    })
  }
})
