import assert from 'node:assert/strict'
import { once } from 'node:events'
import http2 from 'node:http2'
import { test } from 'node:test'
import { createChassis, currentInvocation, localRegistry } from 'combware'
import { toNode } from 'combware/node'
import WebSocket, { WebSocketServer } from 'ws'
import { forEachHost, hosts } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { provider } from '../../support/providers'
import { until } from '../../support/wire'
import { yamlConfig } from '../../support/yaml-config'
import { connection, listening, pause, started } from './serving'

/** So that a test which leans on the deadline hangs, and does not pass late. */
const never = '1h'

async function afterOneRequest(port) {
  const client = await connection(port)
  client.get('/')
  await until(() => client.received.endsWith('ok'))
  client.received = ''
  return client
}

forEachHost((host) => {
  test('idle connections close at once, a busy one after its reply, and resources last', async (t) => {
    const slow = pause('done')
    const onAfterClose = t.mock.fn()
    const options = { shutdown: { timeout: never, idleGrace: 5 }, bootListeners: [{ onAfterClose }] }
    const { chassis, port } = await started(t, host, options, { 'GET /slow': slow.step })
    const [unused, busy, idle] = [await connection(port), await connection(port), await afterOneRequest(port)]
    busy.get('/slow')
    await slow.reached
    const stopped = chassis.stop()
    await Promise.all([idle.closed, unused.closed])
    await assert.rejects(connection(port), { code: 'ECONNREFUSED' })
    assert.deepEqual([chassis.status, onAfterClose.mock.callCount()], ['STOPPING', 0])
    slow.release()
    await Promise.all([busy.closed, stopped])
    assert.match(busy.received, /^HTTP\/1.1 200.*Connection: close.*done$/s)
    assert.equal(onAfterClose.mock.callCount(), 1)
  })

  test('a request that races with the stop over an idle connection is served', async (t) => {
    const { chassis, server, port } = await started(t, host, { shutdown: { timeout: never, idleGrace: never } })
    const client = await afterOneRequest(port)
    const stopped = chassis.stop()
    await until(() => !server.listening)
    client.get('/')
    await Promise.all([client.closed, stopped])
    assert.match(client.received, /^HTTP\/1.1 200.*Connection: close/s)
  })

  test('readiness fails first, while requests are still served', async (t) => {
    const closing = pause()
    const { chassis, request } = await started(t, host, {
      health: true,
      bootListeners: [{ onBeforeClose: closing.step }],
    })
    void chassis.stop()
    await request.get('/health/ready').expect(503, { status: 'STOPPING' })
    await request.get('/health/live').expect(200)
    await request.get('/').set('Connection', 'keep-alive').expect(200).expect('Connection', 'close')
    await assert.rejects(chassis.start(), /is stopping/)
    closing.release()
  })

  test('a draining request can still call out', async (t) => {
    const slow = pause()
    const registry = localRegistry({ stock: [(await provider(t, () => ({ left: 3 }))).url] })
    const routes = { 'GET /order': () => slow.step().then(() => chassis.client.get('cse://stock/items')) }
    const { chassis, server, request } = await started(t, host, { registry }, routes)
    const answer = request.get('/order').then(({ body }) => body)
    await slow.reached
    const stopped = chassis.stop()
    await until(() => !server.listening)
    slow.release()
    assert.deepEqual(await answer, { left: 3 })
    await stopped
  })

  test('an event stream is told to end', async (t) => {
    const events = ({ res }) => {
      res.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: hello\n\n')
      currentInvocation().signal.addEventListener('abort', () => res.end('data: bye\n\n'))
    }
    const { chassis, port } = await started(
      t,
      host,
      { shutdown: { timeout: never, idleGrace: 5 } },
      { 'GET /events': events },
    )
    const client = await connection(port)
    client.get('/events')
    await until(() => client.received.includes('hello'))
    await Promise.all([chassis.stop(), client.closed])
    assert.match(client.received, /data: bye\n\n\r\n0\r\n\r\n$/)
  })

  test('what is left at the timeout is cut, and cleanup still runs, after its completion hooks', async (t) => {
    const stuck = pause()
    const seen = []
    const options = {
      shutdown: { timeout: 5 },
      filters: [{ afterComplete: ({ signal }, { aborted }) => void seen.push(aborted && signal.aborted) }],
      bootListeners: [{ onAfterClose: () => seen.push('closed') }],
    }
    const { chassis, port, logger } = await started(t, host, options, { 'GET /stuck': stuck.step })
    const client = await connection(port)
    client.get('/stuck')
    await stuck.reached
    await Promise.all([chassis.stop(), client.closed])
    assert.deepEqual([seen, client.received, logger.warnings[0].requests], [[true, 'closed'], '', 1])
  })

  test('without a server, a stop drains its requests and refuses new ones', async (t) => {
    const slow = pause('done')
    const { chassis, server, request } = await listening(t, host, {}, { 'GET /slow': slow.step })
    const answer = request.get('/slow').then(({ text }) => text)
    await slow.reached
    const stopped = chassis.stop()
    await until(async () => (await request.get('/')).status === 503)
    assert.equal(chassis.status, 'STOPPING')
    slow.release()
    await stopped
    assert.deepEqual([await answer, server.listening], ['done', true])
    await request.get('/').expect(503)
  })

  test('a stopped chassis starts again, on the same port', async (t) => {
    const { chassis, server, request } = await started(t, host)
    const onClose = t.mock.fn()
    server.on('close', onClose)
    for (const round of [1, 2]) {
      await chassis.stop()
      assert.equal(onClose.mock.callCount(), round)
      await chassis.start(server)
      await request.get('/').set('Connection', 'keep-alive').expect(200).expect('Connection', 'keep-alive')
    }
  })
})

const host = hosts.at(-1)

test('the delay comes before anything closes', async (t) => {
  const config = yamlConfig(t, 'servicecomb.boot.turnDown.waitInSeconds: 0.1')
  let waited = 0
  const onBeforeClose = () => {
    waited = performance.now() - began
  }
  const { chassis } = await started(t, host, { config, bootListeners: [{ onBeforeClose }] })
  const began = performance.now()
  await chassis.stop()
  assert.ok(waited >= 90, `waited ${waited} ms`)
})

test('a half-sent request and a half-read response both come through whole', async (t) => {
  const size = 32 * 1024 * 1024
  const big = t.mock.fn(() => Buffer.alloc(size, 'x'))
  const { chassis, port } = await started(t, host, { shutdown: { timeout: never, idleGrace: 1 } }, { 'GET /big': big })
  const [reader, writer, unused] = [await connection(port), await connection(port), await connection(port)]
  writer.socket.write('GET / HTTP/1.1\r\nHo')
  reader.socket.pause()
  reader.get('/big')
  await until(() => big.mock.callCount())
  await afterOneRequest(port)
  const stopped = chassis.stop()
  await unused.closed
  reader.socket.resume()
  await reader.closed
  writer.socket.write('st: localhost\r\n\r\n')
  await Promise.all([stopped, writer.closed])
  assert.equal(reader.received.length - reader.received.indexOf('\r\n\r\n') - 4, size)
  assert.match(writer.received, /^HTTP\/1.1 200/)
})

test('a WebSocket does not hold the stop, and the app can say goodbye first', async (t) => {
  const onBeforeClose = () => [...sockets.clients][0].close(1001)
  const { chassis, server, port } = await started(t, host, {
    shutdown: { timeout: never },
    bootListeners: [{ onBeforeClose }],
  })
  const sockets = new WebSocketServer({ server })
  const closings = []
  for (const _ of ['told by the app', 'told by combware']) {
    const client = new WebSocket(`ws://127.0.0.1:${port}`)
    await once(client, 'open')
    closings.push(once(client, 'close').then(([code]) => code))
  }
  await chassis.stop()
  assert.deepEqual(await Promise.all(closings), [1001, 1006])
})

test('an HTTP/2 session ends after its running stream', async (t) => {
  const slow = pause()
  const chassis = createChassis({ logger: memoryLogger(), shutdown: { timeout: never } })
  const server = http2.createServer(toNode(chassis, (_req, res) => slow.step().then(() => res.end('done'))))
  await chassis.start(server.listen(0, '127.0.0.1'))
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`)
  t.after(() => session.destroy())
  const body = session.request({ ':path': '/' }).toArray()
  await slow.reached
  const stopped = chassis.stop()
  await once(session, 'goaway')
  slow.release()
  assert.equal(String(await body), 'done')
  await stopped
})

test('a close listener that throws or hangs is logged, and the rest still run', async (t) => {
  const onAfterClose = t.mock.fn()
  const bootListeners = [{ onBeforeClose: () => assert.fail('broken'), onAfterClose: pause().step }, { onAfterClose }]
  const { chassis, logger } = await started(t, host, { bootListeners, shutdown: { hookTimeout: 5 } })
  await chassis.stop()
  assert.deepEqual([logger.errors.length, logger.warnings.length, onAfterClose.mock.callCount()], [1, 1, 1])
  assert.equal(chassis.status, 'DOWN')
})

test('signals and exiting are opt-in, and the signals are given back', async (t) => {
  const exit = t.mock.method(process, 'exit', () => {})
  const before = process.listeners('SIGTERM')
  const ours = () => process.listeners('SIGTERM').filter((listener) => !before.includes(listener))
  await started(t, host)
  assert.equal(ours().length, 0)
  for (const shutdown of [{ signals: true }, { signals: ['SIGTERM'], exit: true }]) {
    const { chassis } = await started(t, host, { shutdown })
    const [onSignal] = ours()
    await Promise.all([onSignal('SIGTERM'), onSignal('SIGTERM')])
    assert.deepEqual([chassis.status, ours().length, exit.mock.callCount()], ['DOWN', 0, shutdown.exit ? 1 : 0])
  }
})

test('exception handlers hear of connection errors in order, and Node still answers', async (t) => {
  const seen = []
  const serverExceptionHandlers = [
    (error, socket) => seen.push([error.code, typeof socket.destroy]),
    { order: -1, handle: () => assert.fail('broken') },
  ]
  const { port, logger } = await started(t, host, { serverExceptionHandlers })
  const garbled = await connection(port)
  garbled.socket.write('NOT HTTP\r\n\r\n')
  await garbled.closed
  assert.match(garbled.received, /^HTTP\/1.1 400/)
  ;(await afterOneRequest(port)).socket.resetAndDestroy()
  await until(() => seen.length === 2)
  assert.deepEqual(seen, [
    ['HPE_INVALID_METHOD', 'function'],
    ['ECONNRESET', 'function'],
  ])
  assert.equal(logger.errors.length, 2)
})
