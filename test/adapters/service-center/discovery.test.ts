import assert from 'node:assert/strict'
import { test } from 'node:test'
import { until } from '../../support/wire'
import { fleetFor } from './fleet'

const lookUps = /^GET \/instances/

/** Waits until calls in a row go to exactly these providers. */
const untilServedBy = (caller, ...providers: { port: number }[]) =>
  until(async () => {
    const answers = await Promise.all([...providers, ...providers].map(() => caller.ask('orders')))
    const ports = new Set(answers.map(({ port }) => port))
    return ports.size === providers.length && providers.every(({ port }) => ports.has(port))
  })

test('calls follow instances as they come and go', async (t) => {
  const { start } = await fleetFor(t)
  const shop = await start('shop', { consumer: { retry: false } })
  assert.deepEqual(await shop.ask('orders'), { code: 'no_instance' })
  const first = await start('orders')
  await untilServedBy(shop, first)
  const second = await start('orders')
  await untilServedBy(shop, first, second)
  await first.chassis.stop()
  await untilServedBy(shop, second)
  await second.chassis.stop()
  await until(async () => (await shop.ask('orders')).code === 'no_instance')
})

test('calls share one look-up, and do not ask the registry again', async (t) => {
  const { center, application, relay, start } = await fleetFor(t)
  const orders = await start('orders')
  await until(async () => (await center.ask('GET', `/instances?appId=${application}&serviceName=orders`)).instances)
  const shop = await start('shop', {}, { pollInterval: '1h' })
  const answers = [...(await Promise.all([shop.ask('orders'), shop.ask('orders')])), await shop.ask('orders')]
  assert.deepEqual(
    answers.map(({ port }) => port),
    Array(3).fill(orders.port),
  )
  assert.equal(relay.matching(lookUps).length, 1)
})

test('polls with the revision, so that an unchanged list is not sent again', async (t) => {
  const { relay, start } = await fleetFor(t)
  const [orders, shop] = [await start('orders'), await start('shop')]
  await untilServedBy(shop, orders)
  await until(() => relay.matching(lookUps).some(({ status }) => status === 304))
  assert.equal((await shop.ask('orders')).port, orders.port)
})

test('a provider learns the registry ids of its caller', async (t) => {
  const { start, listed } = await fleetFor(t)
  const [orders, shop] = [await start('orders'), await start('shop')]
  await untilServedBy(shop, orders)
  const { context } = await shop.ask('orders')
  const [{ serviceId, instanceId }] = await listed('shop')
  assert.deepEqual([context['x-src-serviceId'], context['x-src-instanceId']], [serviceId, instanceId])
})

test('chooses by version, and passes over instances that are not UP or speak no REST', async (t) => {
  const { center, start, listed } = await fleetFor(t)
  const old = await start('orders')
  const [{ serviceId }] = await listed('orders')
  const instance = { hostName: 'java', endpoints: [`highway://127.0.0.1:${old.port}`] }
  await center.ask('POST', `/microservices/${serviceId}/instances`, { instance })
  await start('orders', { instance: { status: 'TESTING' } })
  const newer = await start('orders', { service: { version: '2.0.0' } })
  const shop = await start('shop')
  await untilServedBy(shop, old, newer)
  assert.equal((await shop.ask('orders', '2.0+')).port, newer.port)
  for (let call = 0; call < 3; call++) assert.equal((await shop.ask('orders', '1.0.0')).port, old.port)
})

test('sees only its own environment, and of other applications those that allow it', async (t) => {
  const { application, start } = await fleetFor(t)
  await start('staged', { service: { environment: 'testing' } })
  await start('closed')
  await start('open', { service: { properties: { allowCrossApp: 'true' } } })
  const outsider = await start('shop', { service: { application: `${application}-other` } })
  await until(async () => (await outsider.ask(`${application}:open`)).port)
  assert.deepEqual(await outsider.ask(`${application}:closed`), { code: 'no_instance' })
  assert.deepEqual(await (await start('shop')).ask('staged'), { code: 'no_instance' })
})

test('a reference takes its contract from the registry', async (t) => {
  const { start } = await fleetFor(t)
  const [orders, shop] = [await start('orders', { instance: { contractReaders: [] } }), await start('shop')]
  await untilServedBy(shop, orders)
  const remote = (schemaId: string) => shop.chassis.reference<{ are(): { port } }>({ service: 'orders', schemaId })
  assert.equal((await remote('who').are()).port, orders.port)
  await assert.rejects(remote('missing').are(), { code: 'no_contract' })
})

test('calls go on with the last known instances while the server is down, and catch up afterwards', async (t) => {
  const { relay, start } = await fleetFor(t)
  const [first, shop] = [await start('orders'), await start('shop')]
  await untilServedBy(shop, first)
  relay.mode = 'down'
  const { attempts } = relay
  await until(() => relay.attempts > attempts + 3)
  assert.equal((await shop.ask('orders')).port, first.port)
  assert.deepEqual(await shop.ask('never-called'), { code: 'no_instance' })
  assert.match(shop.logger.warnings[0].message, /last known instances/)

  relay.mode = 'up'
  await untilServedBy(shop, first, await start('orders'))
})

test('calls go on when the server forgets a provider, until the provider has had time to return', async (t) => {
  const { center, relay, start, listed } = await fleetFor(t)
  const orders = await start('orders')
  const [patient, hasty] = [await start('patient'), await start('hasty', {}, { heartbeatInterval: 20 })]
  await untilServedBy(patient, orders)
  await untilServedBy(hasty, orders)
  relay.bypassesCache = true
  const [{ serviceId }] = await listed('orders')
  await center.ask('DELETE', `/microservices/${serviceId}?force=true`)

  await until(async () => (await hasty.ask('orders')).code === 'no_instance')
  await hasty.chassis.stop()
  relay.seen.length = 0
  await until(() => relay.matching(lookUps).length > 2)
  assert.equal((await patient.ask('orders')).port, orders.port)
})

test('discovery goes on when the server forgets the caller', async (t) => {
  const { center, start, listed } = await fleetFor(t)
  const [first, shop] = [await start('orders'), await start('shop')]
  await untilServedBy(shop, first)
  const [{ serviceId }] = await listed('shop')
  await center.ask('DELETE', `/microservices/${serviceId}?force=true`)
  await untilServedBy(shop, first, await start('orders'))
})

test('discovery works during warm-up, and after unregistering until the chassis has closed', async (t) => {
  const { member, start } = await fleetFor(t)
  const [early, late] = [await start('early'), await start('late')]
  const ports = []
  const reach = (name: string) => async () => void ports.push(await until(async () => (await shop.ask(name)).port))
  const shop = await member('shop', {
    bootListeners: [{ onBeforeRegistry: reach('early'), onBeforeClose: reach('late') }],
  })
  await shop.start()
  await shop.chassis.stop()
  assert.deepEqual(ports, [early.port, late.port])
})
