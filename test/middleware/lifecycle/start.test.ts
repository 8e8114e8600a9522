import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { test } from 'node:test'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { createChassis, currentInvocation } from 'combware'
import { createSettings } from '../../../middleware/config'
import { createLifecycle } from '../../../middleware/lifecycle'
import { forEachHost, hosts, listen } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { until } from '../../support/wire'
import { yamlConfig } from '../../support/yaml-config'
import { connection, listening, pause, started } from './serving'

const phases = ['HANDLER', 'FILTER', 'PRODUCER_PROVIDER', 'CONSUMER_PROVIDER', 'TRANSPORT', 'REGISTRY', 'CLOSE']
const allEvents = phases.flatMap((phase) => [`BEFORE_${phase}`, `AFTER_${phase}`])

function quiet(t, options = {}) {
  const chassis = createChassis({ logger: memoryLogger(), ...options })
  t.after(() => chassis.stop())
  return chassis
}

/** A lifecycle over two parts that note their hooks, as do the last four events. */
function withParts(options = {}) {
  const seen = []
  const hooks = ['open', 'publish', 'withdraw', 'close']
  const part = (name) => Object.fromEntries(hooks.map((hook) => [hook, () => void seen.push(`${name}.${hook}`)]))
  const logger = memoryLogger()
  const noting = { order: -1, onBootEvent: ({ type }) => /REGISTRY|CLOSE/.test(type) && seen.push(type) }
  const { api } = createLifecycle(
    { ...options, bootListeners: [noting, ...(options.bootListeners ?? [])] },
    { logger, ...createSettings({}, logger) },
    [part('a'), part('b')],
    () => ({ entry: [], filters: [], handlers: [], dispatchers: [] }),
  )
  return { api, logger, steps: () => seen.join(' ') }
}

test('all 14 events fire in order, each with its status', async (t) => {
  const seen = []
  const chassis = quiet(t, { bootListeners: [{ onBootEvent: ({ type }) => seen.push([type, chassis.status]) }] })
  assert.equal(chassis.status, 'DOWN')
  await Promise.all([chassis.start(), chassis.start()])
  await Promise.all([chassis.stop(), chassis.stop()])
  await chassis.stop()
  const statuses = [...Array(11).fill('STARTING'), 'UP', 'STOPPING', 'STOPPING']
  assert.deepEqual(
    seen,
    allEvents.map((type, at) => [type, statuses[at]]),
  )
  assert.equal(chassis.status, 'DOWN')
})

test('listeners are awaited in ascending order, also at a stop', async (t) => {
  const seen = []
  class Listener {
    constructor(readonly order) {}
    async onBeforeRegistry() {
      if (this.order < 0) await nextTurn()
      seen.push(this.order)
    }
    onAfterClose() {
      seen.push(this.order)
    }
  }
  const chassis = quiet(t, { bootListeners: [new Listener(5), new Listener(-5)] })
  await chassis.start()
  await chassis.stop()
  assert.deepEqual(seen, [-5, 5, -5, 5])
})

test('parts open first, publish once warm, withdraw first and close in reverse', async () => {
  const { api, steps } = withParts()
  await api.start()
  await api.stop()
  assert.equal(
    steps(),
    'a.open b.open BEFORE_REGISTRY a.publish b.publish AFTER_REGISTRY a.withdraw b.withdraw BEFORE_CLOSE b.close a.close AFTER_CLOSE',
  )
})

test('a listener that throws unwinds the start, which can then be tried again', async () => {
  const causes = [new Error('no database')]
  const [cause] = causes
  const { api, steps, logger } = withParts({
    bootListeners: [{ onBeforeRegistry: () => causes.length > 0 && Promise.reject(causes.pop()) }],
  })
  const server = createServer().listen(0, '127.0.0.1')
  await assert.rejects(api.start(server), (error) => error === cause)
  await api.stop()
  assert.deepEqual([api.status, api.startError, server.listening, logger.errors.length], ['FAILED', cause, false, 1])
  assert.equal(steps(), 'a.open b.open BEFORE_REGISTRY BEFORE_CLOSE b.close a.close AFTER_CLOSE')
  await api.start()
  assert.deepEqual([api.status, api.startError], ['UP', undefined])
})

test('a failure after publishing withdraws', async () => {
  const { api, steps } = withParts({ bootListeners: [{ onAfterRegistry: () => Promise.reject(new Error('late')) }] })
  await assert.rejects(api.start(), /late/)
  assert.match(steps(), /AFTER_REGISTRY a.withdraw b.withdraw/)
  assert.equal(api.status, 'FAILED')
})

test('with manualPublish, start resolves when warm and nothing is published before publish()', async () => {
  const { api, steps } = withParts({ startup: { manualPublish: true } })
  await api.start()
  await nextTurn()
  assert.deepEqual([api.status, steps()], ['STARTING', 'a.open b.open BEFORE_REGISTRY'])
  await api.publish()
  assert.equal(api.status, 'UP')
  await api.stop()
  await assert.rejects(api.publish(), /Call start\(\)/)
})

test('an early publish() still waits for the warm-up', async (t) => {
  const warmUp = pause()
  const chassis = quiet(t, { startup: { manualPublish: true }, bootListeners: [{ onBeforeRegistry: warmUp.step }] })
  const published = chassis.publish()
  await warmUp.reached
  assert.equal(chassis.status, 'STARTING')
  warmUp.release()
  await published
  assert.equal(chassis.status, 'UP')
})

test('a stop during the delay, or before publish(), publishes nothing', async () => {
  for (const startup of [{ delay: '1h' }, { manualPublish: true }]) {
    const { api, steps } = withParts({ startup })
    const outcome = api.start().catch(({ name }) => name)
    await until(() => steps().includes('BEFORE_REGISTRY'))
    await api.stop()
    assert.equal(await outcome, startup.delay ? 'AbortError' : undefined)
    assert.deepEqual(
      [api.status, steps()],
      ['DOWN', 'a.open b.open BEFORE_REGISTRY BEFORE_CLOSE b.close a.close AFTER_CLOSE'],
    )
  }
})

test('a stop tells a warm-up to give up, and does not wait for ever on one that will not', async (t) => {
  let signal: AbortSignal
  const onBeforeFilter = (event) => {
    signal = event.signal
    return new Promise(() => {})
  }
  const chassis = quiet(t, { shutdown: { hookTimeout: 5 }, bootListeners: [{ onBeforeFilter }] })
  const refused = assert.rejects(chassis.start(), { name: 'AbortError' })
  await until(() => signal)
  await chassis.stop()
  await refused
  assert.deepEqual([signal.aborted, chassis.status], [true, 'DOWN'])
})

test('a busy port rejects with the listen error, however the server was told', async (t) => {
  const { port } = await listen(t, () => {})
  const busy = { code: 'EADDRINUSE' }
  await assert.rejects(quiet(t).start(createServer().listen(port, '127.0.0.1')), busy)
  await assert.rejects(quiet(t, { startup: { listen: `127.0.0.1:${port}` } }).start(createServer()), busy)
  const failing = quiet(t, { bootListeners: [{ onBeforeHandler: () => assert.fail('first') }] })
  await assert.rejects(failing.start(createServer().listen(port, '127.0.0.1')), /first/)
})

test('rest.address says where to listen, unless the server has been told', async (t) => {
  const server = createServer()
  const seen = []
  const note = () => seen.push(server.listening)
  const config = yamlConfig(t, 'servicecomb.rest.address: 127.0.0.1:0?protocol=http2')
  await quiet(t, { config, bootListeners: [{ onBeforeTransport: note, onAfterTransport: note }] }).start(server)
  assert.deepEqual([seen, server.address().address], [[false, true], '127.0.0.1'])

  const told = createServer().listen(0, 'localhost')
  const { port } = server.address()
  await quiet(t, { startup: { listen: `127.0.0.1:${port}` } }).start(told)
  assert.notEqual(told.address().port, port)
})

test('a server with no address can be opened after the warm-up, and is still closed', async (t) => {
  const [chassis, server] = [quiet(t), createServer()]
  await chassis.start(server)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  await chassis.stop()
  assert.equal(server.listening, false)
})

test('an address that asks for TLS is never served in the clear', async (t) => {
  const server = createServer()
  await assert.rejects(quiet(t, { startup: { listen: '127.0.0.1:0?sslEnabled=true' } }).start(server), /has no TLS/)
  assert.equal(server.listening, false)
})

test('the server limits of microservice.yaml apply', async (t) => {
  const config = yamlConfig(t, 'servicecomb.rest.server: { maxHeaderSize: 1024, connection.idleTimeoutInSeconds: 7 }')
  const { request } = await started(t, hosts[0], { config })
  await request.get('/').set('x-big', 'x'.repeat(2000)).expect(431)
  await request.get('/').set('Connection', 'keep-alive').expect(200).expect('Keep-Alive', 'timeout=7')
})

test('one entry sums up the start', async (t) => {
  const filters = [{ name: 'audit', afterComplete() {} }]
  const { logger, port } = await started(t, hosts[0], { filters, service: { name: 'orders', version: '2.1' } })
  assert.deepEqual(logger.infos, [
    {
      message: 'started',
      service: 'default/orders 2.1',
      address: `127.0.0.1:${port}`,
      chain: 'lifecycle > audit > app',
    },
  ])
})

test('mistakes name the option', async (t) => {
  const mistakes = [
    [{ bootListeners: [{ onBeforeRegistery() {} }] }, /Did you mean "onBeforeRegistry"/],
    [{ bootListeners: [{ order: 1 }] }, /bootListeners\[0\] does nothing/],
    [{ bootListeners: {} }, /bootListeners: expected a list/],
    [{ startup: { delay: 'soon' } }, /startup\.delay/],
    [{ startup: { listen: 'http://localhost:80' } }, /startup\.listen: expected host:port/],
    [{ shutdown: { signals: ['SIGKILL'] } }, /shutdown\.signals/],
    [{ shutdown: { exit: true } }, /shutdown\.exit: .*signals is off/],
    [{ health: { ready: [() => true] } }, /health\.ready: expected an object of functions/],
    [{ health: { path: 'health' } }, /health\.path/],
    [{ serverExceptionHandlers: [{}] }, /serverExceptionHandlers\[0\]\.handle/],
    [{ config: yamlConfig(t, 'servicecomb.rest.address: localhost') }, /yaml:1: servicecomb\.rest\.address/],
  ]
  for (const [options, expected] of mistakes) assert.throws(() => createChassis(options), expected)
  await assert.rejects(quiet(t).start({ listen() {} }), /takes a server, not an app/)
})

forEachHost((host) => {
  test('the first request starts the chassis, and waits for a warm-up that is not its own', async (t) => {
    const warmUp = pause()
    let seenByWarmUp = 'nothing yet'
    const onBeforeRegistry = () => {
      seenByWarmUp = currentInvocation()
      return warmUp.step()
    }
    const routes = { 'GET /status': () => `${chassis.status} ${currentInvocation().path}` }
    const { chassis, request } = await listening(t, host, { bootListeners: [{ onBeforeRegistry }] }, routes)
    const answer = request.get('/status').then(({ text }) => text)
    await warmUp.reached
    warmUp.release()
    assert.deepEqual([await answer, seenByWarmUp], ['UP /status', undefined])
  })

  test('a request waits only so long', async (t) => {
    const config = yamlConfig(t, 'servicecomb.boot.waitUp.timeoutInMilliseconds: 5')
    const { request } = await started(t, host, { config, startup: { manualPublish: true } })
    const { body } = await request.get('/').expect(503).expect('Retry-After', '1')
    assert.equal(body.code, 'not_ready')
  })

  test('only so many wait, and one that leaves gives up its place', async (t) => {
    const startup = { manualPublish: true, maxWaiting: 1, maxWait: '1h' }
    const { chassis, server, port, request } = await started(t, host, { startup })
    const arrive = async () => {
      const client = await connection(port)
      client.get('/')
      const [, res] = await once(server, 'request')
      return { client, res }
    }
    const first = await arrive()
    await request.get('/').expect(503)
    first.client.socket.destroy()
    await once(first.res, 'close')
    const { client } = await arrive()
    await chassis.publish()
    assert.match(await until(() => client.received), /^HTTP\/1.1 200/)
  })

  test('after a failed start every request gets 503, and none hears why', async (t) => {
    const onBeforeRegistry = t.mock.fn(() => Promise.reject(new Error('hunter2')))
    const { chassis, request, logger } = await listening(t, host, { bootListeners: [{ onBeforeRegistry }] })
    assert.doesNotMatch((await request.get('/').expect(503)).text, /hunter2/)
    await until(() => chassis.status === 'FAILED')
    await request.get('/').expect(503)
    assert.deepEqual([onBeforeRegistry.mock.callCount(), logger.errors.length], [1, 1])
  })
})
