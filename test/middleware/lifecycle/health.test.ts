import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { test } from 'node:test'
import { createChassis } from 'combware'
import { forEachHost } from '../../support/hosts'
import { until } from '../../support/wire'
import { connection, listening, pause, started } from './serving'

forEachHost((host) => {
  test('the probes follow the status, and no check or filter runs before the warm-up is over', async (t) => {
    const [check, afterReceiveRequest] = [t.mock.fn(), t.mock.fn()]
    const { chassis, request } = await listening(t, host, {
      health: { ready: { check } },
      filters: [{ afterReceiveRequest }],
      startup: { manualPublish: true, maxWait: '1h' },
    })
    await chassis.start()
    await request.get('/health/live').expect(200, { status: 'STARTING' })
    await request.head('/health/ready/').expect(503).expect('Cache-Control', 'no-store')
    assert.equal(check.mock.callCount() + afterReceiveRequest.mock.callCount(), 0)
    await chassis.publish()
    await request.get('/health/live').expect(200, { status: 'UP' })
    await request.get('/health/ready').expect(200, { status: 'UP', checks: { check: 'UP' } })
    await chassis.stop()
    await request.get('/health/live').expect(503, { status: 'DOWN' })
  })

  test('a probe starts a chassis that nobody has, and liveness fails if that fails', async (t) => {
    const bootListeners = [{ onBeforeHandler: () => assert.fail('broken') }]
    const { request } = await listening(t, host, { health: true, bootListeners })
    await until(async () => (await request.get('/health/live')).body.status === 'FAILED')
    await request.get('/health/live').expect(503)
  })

  test('they need no login, whatever the URL rules say', async (t) => {
    const auth = {
      realms: [{ account: () => undefined }],
      jwt: { secret: randomBytes(32).toString('hex') },
      urls: { '/**': 'authc' },
    }
    const { request } = await started(t, host, { health: true, auth })
    await request.get('/').expect(401)
    await request.get('/health/live').expect(200)
    await request.get('/health/ready').expect(200)
  })

  test('they are off by default, and follow path and mount point', async (t) => {
    await (await started(t, host)).request.get('/health/live').expect(404)
    const mount = host.family === 'node' ? '' : '/v1'
    const options = { health: { path: '/-/' }, startup: { manualPublish: true } }
    const { chassis, request } = await host.serve(t, options, { mount })
    await chassis.start()
    await request.get(`${mount}/-/live`).expect(200)
    await chassis.publish()
    await request.get(`${mount}/-/ready`).expect(200)
  })

  test('a check fails by false, a throw or a timeout; only the log hears why, and once', async (t) => {
    let isConnected = false
    const gaveUp = t.mock.fn()
    const ready = { cache: () => isConnected, database: () => assert.ok(isConnected, 'hunter2'), disk: () => true }
    const live = { loop: (signal) => once(signal, 'abort').then(gaveUp) }
    const { request, logger } = await started(t, host, { health: { ready, live, timeout: 5 } })
    const down = { status: 'DOWN', checks: { cache: 'DOWN', database: 'DOWN', disk: 'UP' } }
    await request.get('/health/ready').expect(503, down)
    await request.get('/health/ready').expect(503, down)
    assert.deepEqual(logger.warnings.map(({ check }) => check).sort(), ['cache', 'database'])
    isConnected = true
    await request.get('/health/ready').expect(200)
    await request.get('/health/live').expect(503)
    assert.equal(gaveUp.mock.callCount(), 1)
  })

  test('probes share a running check, and are not green if a stop began meanwhile', async (t) => {
    const slow = pause()
    const check = t.mock.fn(slow.step)
    const { chassis, server, port } = await started(t, host, { health: { ready: { check }, timeout: '1h' } })
    const clients = [await connection(port), await connection(port)]
    for (const client of clients) {
      client.get('/health/ready')
      await once(server, 'request')
    }
    const stopped = chassis.stop()
    slow.release()
    await stopped
    for (const client of clients) assert.match(await until(() => client.received), /^HTTP\/1.1 503/)
    assert.equal(check.mock.callCount(), 1)
  })
})

test('a path or a timeout that no probe could work with stops the start', () => {
  assert.throws(() => createChassis({ health: { path: ['/health'] } }), /health\.path: expected a path/)
  assert.throws(() => createChassis({ health: { timeout: 0 } }), /health\.timeout: no check finishes/)
})
