import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { test } from 'node:test'
import { defineRpcSchema } from 'combware'
import { deferred, until } from '../../support/wire'
import { fleetFor } from './fleet'

const schemaWith = (schemaId: string, method: string) =>
  defineRpcSchema({ schemaId, methods: { [method]: { handle: () => 1 } } })

test('registers the service, then its contracts, then the instance', async (t) => {
  const { center, relay, start, listed } = await fleetFor(t)
  const dataCenter = { name: 'main', region: 'eu', availableZone: 'eu-1' }
  const { port } = await start(
    'orders',
    {
      service: { environment: 'testing', properties: { team: 'équipe' }, instanceProperties: { tier: 'gold' } },
      instance: { urlPrefix: '/api', properties: { canary: 'no' }, dataCenter },
    },
    { heartbeatInterval: '40s', missedHeartbeats: 5 },
  )

  const writes = relay.matching(/^POST \/micro|^PUT .*\/schemas\//).filter(({ status }) => status === 200)
  assert.deepEqual(
    writes.map(({ line }) => line.split('/').at(-1)),
    ['microservices', 'who', 'instances'],
  )
  const [instance] = await listed('orders', 'testing')
  assert.deepEqual(instance.endpoints, [`rest://127.0.0.1:${port}?urlPrefix=/api`])
  assert.deepEqual(instance.properties, { tier: 'gold', canary: 'no' })
  assert.deepEqual(instance.dataCenterInfo, dataCenter)
  assert.deepEqual(instance.healthCheck, { mode: 'push', interval: 40, times: 5 })
  assert.equal(instance.status, 'UP')

  const read = (path: string) => center.ask('GET', `/microservices/${instance.serviceId}${path}?noCache=true`)
  const { service } = await read('')
  assert.deepEqual([service.schemas, service.properties], [['who'], { team: 'équipe' }])
  const { schema } = await read('/schemas/who')
  assert.equal(JSON.parse(schema).swagger, '2.0')
  assert.equal((await read('/schemas')).schemas[0].summary, createHash('sha256').update(schema).digest('hex'))
})

test('registers only once it is warm and published', async (t) => {
  const { relay, start, listed } = await fleetFor(t)
  const { chassis } = await start('orders', { startup: { manualPublish: true } })
  assert.equal(relay.attempts, 0)
  await chassis.publish()
  assert.equal((await listed('orders')).length, 1)
})

test('a service without a server registers no endpoint', async (t) => {
  const { member, listed } = await fleetFor(t)
  await (await member('worker')).chassis.start()
  assert.deepEqual(
    (await listed('worker')).map(({ endpoints }) => endpoints),
    [undefined],
  )
})

test('a second instance uploads only what differs, and a changed contract is reported', async (t) => {
  const { center, relay, start, listed } = await fleetFor(t)
  await start('orders', { schemas: [schemaWith('same', 'a'), schemaWith('changed', 'a')] })
  relay.seen.length = 0
  const { logger } = await start('orders', {
    service: { properties: { allowCrossApp: 'true' } },
    schemas: [schemaWith('same', 'a'), schemaWith('changed', 'b')],
  })
  assert.deepEqual(
    relay.matching(/^PUT .*\/schemas\//).map(({ line }) => line.split('/').at(-1)),
    ['changed'],
  )
  assert.deepEqual(
    logger.warnings.map(({ schemaId }) => schemaId),
    ['changed'],
  )
  const instances = await listed('orders')
  assert.equal(instances.length, 2)
  const { service } = await center.ask('GET', `/microservices/${instances[0].serviceId}?noCache=true`)
  assert.deepEqual(service.properties, { allowCrossApp: 'true' })
})

test('beats, and registers again when the instance or the whole service is gone', async (t) => {
  const { center, relay, start, listed } = await fleetFor(t)
  await start('orders', {}, { heartbeatInterval: 20 })
  await until(() => relay.matching(/heartbeat$/).filter(({ status }) => status === 200).length >= 2)
  const [{ serviceId, instanceId }] = await listed('orders')

  for (const gone of [`/instances/${instanceId}`, '?force=true']) {
    relay.seen.length = 0
    assert.deepEqual(await center.ask('DELETE', `/microservices/${serviceId}${gone}`), {})
    await until(() => relay.matching(/^POST .*instances$/).some(({ status }) => status === 200))
    const instances = await listed('orders')
    assert.equal(instances.length, 1)
    assert.ok((await center.ask('GET', `/microservices/${instances[0].serviceId}/schemas/who?noCache=true`)).schema)
  }
})

test('a stop marks the instance DOWN and unregisters it before it stops serving', async (t) => {
  const { relay, member, listed } = await fleetFor(t)
  let whenClosing
  const onBeforeClose = async () => {
    whenClosing = { listed: await listed('orders'), status: (await orders.request.post('/who/are')).status }
  }
  const orders = await member('orders', { bootListeners: [{ onBeforeClose }] })
  await orders.start()
  relay.seen.length = 0
  await orders.chassis.stop()
  assert.deepEqual(
    relay.seen.map(({ line, status }) => `${line.replace(/\/.*\/instances\/\w+/, '…')} ${status}`),
    ['PUT …/status?value=DOWN 200', 'DELETE … 200'],
  )
  assert.deepEqual(whenClosing, { listed: [], status: 200 })
})

test('a stop during the registration leaves no instance behind', async (t) => {
  const { relay, member, listed } = await fleetFor(t)
  const [arrived, mayAnswer] = [deferred(), deferred()]
  relay.beforeAnswer = (line) => /^POST .*instances$/.test(line) && (arrived.resolve() ?? mayAnswer.promise)
  const orders = await member('orders')
  const starting = assert.rejects(orders.start(), { name: 'AbortError' })
  await arrived.promise
  const stopping = orders.chassis.stop()
  mayAnswer.resolve()
  await Promise.all([starting, stopping])
  assert.deepEqual(await listed('orders'), [])
})

test('a registration whose answer is lost is repeated without a twin', async (t) => {
  const { relay, start, listed } = await fleetFor(t)
  const registrations = () => relay.matching(/^POST .*instances$/).length
  relay.beforeAnswer = (line) => /^POST .*instances$/.test(line) && registrations() === 1 && Promise.reject()
  await start('orders', {}, { heartbeatInterval: 20 })
  await until(() => registrations() === 2)
  assert.equal((await listed('orders')).length, 1)
})

test('a silent server holds up a stop no longer than stopTimeout', async (t) => {
  const { relay, start } = await fleetFor(t)
  const { chassis, logger } = await start('orders', {}, { timeout: '1h', stopTimeout: 20 })
  relay.mode = 'silent'
  await chassis.stop()
  assert.match(logger.warnings[0].message, /cannot unregister/)
})

for (const mode of ['down', 'proxy error'] as const) {
  test(`starts and serves while the server is out (${mode}), warns once, and registers when it is back`, async (t) => {
    const { relay, start, listed } = await fleetFor(t)
    relay.mode = mode
    const { chassis, request, logger } = await start('orders', {}, { heartbeatInterval: 20 })
    assert.equal(chassis.status, 'UP')
    await request.post('/who/are').expect(200)
    await until(() => relay.attempts > 3)
    assert.equal(logger.warnings.length, 1)
    assert.ok(logger.warnings[0].problem.includes(relay.url))

    relay.mode = 'up'
    await until(() => logger.infos.some(({ message }) => /in Service Center again/.test(message)))
    assert.equal((await listed('orders')).length, 1)
  })
}

test('a silent server holds up a start no longer than the timeout', async (t) => {
  const { relay, start } = await fleetFor(t)
  relay.mode = 'silent'
  const { request } = await start('orders', {}, { timeout: 20 })
  await request.post('/who/are').expect(200)
})

test('moves on to the next address, and stays with the one that answers', async (t) => {
  const { center, relay, start, listed } = await fleetFor(t)
  const second = await center.relay()
  relay.mode = 'down'
  const { chassis, logger } = await start('orders', {}, { address: [relay.url, `${second.url}/`] })
  assert.equal((await listed('orders')).length, 1)
  assert.equal(relay.attempts, 1)

  relay.mode = 'up'
  second.mode = 'proxy error'
  await chassis.stop()
  assert.deepEqual(await listed('orders'), [])
  assert.deepEqual(logger.warnings, [])
})

test('a name that the server will never take fails the start', async (t) => {
  const { start } = await fleetFor(t)
  await assert.rejects(start('orders', { schemas: [schemaWith('odd_', 'a')] }), {
    name: 'ConfigError',
    message: /400001.*odd_/,
  })
})

test('the management health route is true only for the id of a registered instance', async (t) => {
  const { start, listed } = await fleetFor(t)
  const { request } = await start('orders')
  const [{ instanceId }] = await listed('orders')
  const health = (id: string) => request.get(`/scb/management/health?instanceId=${id}&registryName=sc-registry`)
  await health(instanceId).expect('content-type', /json/).expect(200, 'true')
  await health('another').expect(200, 'false')
})
