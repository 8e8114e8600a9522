import assert from 'node:assert/strict'
import { test } from 'node:test'
import { currentInvocation, localRegistry } from 'combware'
import { forEachHost } from '../../support/hosts'
import { neverAnswer, provider, withStatus } from '../../support/providers'
import { deferred, until } from '../../support/wire'
import { yamlConfig } from '../../support/yaml-config'

forEachHost((host) => {
  /** An app whose one route calls `orders` as `call` says. */
  async function shop(t, call, answer?, options = {}) {
    const orders = await provider(t, answer)
    const served = await host.serve(
      t,
      { service: { name: 'shop' }, registry: localRegistry({ orders: orders.url }), ...options },
      { routes: { 'GET /go': async () => ({ result: await call(served.chassis.client, orders) }) } },
    )
    return { ...served, orders }
  }

  test("context and trace id follow the request, and the previous caller's identity does not", async (t) => {
    const { request, orders } = await shop(t, (client) => client.get('cse://orders/a', { context: { step: '2' } }))
    const inbound = {
      city: 'Köln',
      'x-cse-src-microservice': 'web',
      'x-src-instanceId': '7',
      'x-cse-auth-rsatoken': 'k',
    }
    await request.get('/go').set('x-cse-context', JSON.stringify(inbound)).set('X-B3-TraceId', 'abc').expect(200)
    const [{ context, headers }] = orders.seen
    assert.deepEqual(context, { city: 'Köln', step: '2', 'X-B3-TraceId': 'abc', 'x-cse-src-microservice': 'shop' })
    assert.match(headers['x-cse-context'], /K\\u00f6ln/)
    assert.equal(headers['x-cse-target-microservice'], 'orders')
  })

  test('concurrent requests keep their own context over shared connections', async (t) => {
    const call = async (client) => {
      await client.get('cse://orders/a')
      return [await client.get('cse://orders/a'), currentInvocation().context.who]
    }
    const echo = ({ headers }) => JSON.parse(headers['x-cse-context']).who
    const { request } = await shop(t, call, echo, { consumer: { connections: 2 } })
    const ask = (who) =>
      request
        .get('/go')
        .set('x-cse-context', `{"who":"${who}"}`)
        .expect(200, { result: [who, who] })
    await Promise.all([...'abcdefghij'].map(ask))
  })

  test('the token is forwarded only on request, and a password never', async (t) => {
    const { request, orders } = await shop(t, async (client) => {
      await client.get('cse://orders/a')
      await client.get('cse://orders/a', { forwardToken: true })
    })
    await request.get('/go').set('Authorization', 'Bearer abc').expect(200)
    await request.get('/go').auth('mira', 'secret').expect(200)
    assert.deepEqual(
      orders.seen.map(({ headers }) => headers.authorization),
      [undefined, 'Bearer abc', undefined, undefined],
    )
  })

  test('a plain URL gets no internal header and no token', async (t) => {
    const call = (client, { url }) => client.get(`${url}/a`, { headers: { 'X-CSE-Context': '{}' }, forwardToken: true })
    const { request, orders } = await shop(t, call, undefined, { consumer: { forwardToken: true } })
    await request.get('/go').set('Authorization', 'Bearer abc').set('x-cse-context', '{"a":"b"}').expect(200)
    assert.deepEqual(Object.keys(orders.seen[0].headers).sort(), ['connection', 'host'])
  })

  test("an uncaught failure is a 502 with none of the other service's status or text", async (t) => {
    const { request, logger } = await shop(
      t,
      (client) => client.get('cse://orders/a'),
      withStatus(401, 'key k-9 expired'),
    )
    const { body, text } = await request.get('/go').expect(502)
    assert.equal(body.code, 'upstream_failed')
    assert.doesNotMatch(text, /k-9|orders/)
    assert.deepEqual(
      logger.errors.map(({ err }) => err.message),
      ['orders answered 401'],
    )
  })

  test('fromCache keeps apart the users of a login that combware does not know', async (t) => {
    let isDown = false
    const forwardsLogin = {
      beforeSendRequest(call) {
        const { cookie, authorization } = call.invocation.headers
        call.headers['x-login'] = cookie ?? authorization
      },
    }
    const { request } = await shop(
      t,
      (client) => client.get('cse://orders/mine'),
      (req, res) => (isDown ? withStatus(500)(req, res) : req.headers['x-login']),
      {
        consumer: { filters: [forwardsLogin] },
        config: yamlConfig(t, 'servicecomb.fallbackpolicy.Consumer.policy: fromCache'),
      },
    )
    for (const header of ['Cookie', 'Authorization']) {
      isDown = false
      await request.get('/go').set(header, 'mira').expect({ result: 'mira' })
      isDown = true
      await request.get('/go').set(header, 'omar').expect({ result: null })
      await request.get('/go').set(header, 'mira').expect({ result: 'mira' })
    }
  })

  test('an uncaught timeout is a 504', async (t) => {
    const { request } = await shop(t, (client) => client.get('cse://orders/a', { timeout: 10 }), neverAnswer)
    assert.equal((await request.get('/go').expect(504)).body.code, 'upstream_timeout')
  })

  test('a draining request can still call out', async (t) => {
    const [entered, stopping] = [deferred(), deferred()]
    const { request, chassis, server } = await shop(t, async (client) => {
      await client.get('cse://orders/a')
      entered.resolve()
      await stopping.promise
      return client.post('cse://orders/a')
    })
    await chassis.start(server)
    const answered = request.get('/go').expect(200, { result: 'ok' }).then()
    await entered.promise
    const stopped = chassis.stop()
    await until(() => !server.listening)
    stopping.resolve()
    await Promise.all([answered, stopped])
  })
})
