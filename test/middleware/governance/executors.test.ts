import assert from 'node:assert/strict'
import { once } from 'node:events'
import { connect } from 'node:net'
import { PassThrough } from 'node:stream'
import { describe, test } from 'node:test'
import { createChassis, currentInvocation, defineSchema } from 'combware'
import { forEachHost, hosts } from '../../support/hosts'
import { deferred, until } from '../../support/wire'
import { configWith } from './helpers'

/** A service whose every job runs until the test finishes it. */
async function workshop(t, host, options) {
  const started = new Map()
  const arrived = new Set()
  const outcomes = new Map()
  const handle = () => {
    const invocation = currentInvocation()
    const job = { ...deferred<unknown>(), signal: invocation.signal }
    started.set(invocation.query.id, job)
    return job.promise
  }
  const get = (path) => ({ method: 'GET' as const, path, handle })
  const upload = { method: 'POST' as const, path: '/upload', handle: async ({ readBody }) => readBody() }
  const schemas = [
    defineSchema({ schemaId: 'jobs', path: '/jobs', operations: { run: get('/'), slow: get('/slow'), upload } }),
    defineSchema({ schemaId: 'reports', path: '/reports', operations: { make: get('/') } }),
  ]
  const watcher = {
    afterReceiveRequest: ({ query }) => void arrived.add(query.id),
    afterComplete: ({ query }, outcome) => void outcomes.set(query.id, outcome),
  }
  const routes = { 'GET /own': handle, 'GET /events': handle }
  const served = await host.serve(t, { schemas, filters: [watcher], ...options }, { routes })
  t.after(() => {
    for (const job of started.values()) job.resolve('over')
  })

  /** Sends a request, and waits until it runs, waits or is refused. */
  async function send(path, id) {
    const request = served.request.get(`${path}?id=${id}`)
    const reply = request.then(undefined, (error) => error)
    await until(() => arrived.has(id))
    const leave = () => request.abort() && until(() => outcomes.get(id))
    return { reply, leave, status: reply.then(({ status }) => status) }
  }
  const finish = async (id, result: unknown = 'done') => (await until(() => started.get(id))).resolve(result)
  return { ...served, send, finish, started, outcomes, running: () => [...started.keys()] }
}

forEachHost((host) => {
  for (const [kind, path] of [
    ['an operation', '/jobs'],
    ["a route of the app's", '/own'],
  ]) {
    describe(kind, () => {
      test('runs up to the cap, queues in order, and refuses the rest at once', async (t) => {
        const { send, finish, running, outcomes, logger } = await workshop(t, host, {
          executors: { concurrency: 2, queue: 2 },
        })
        const sent = []
        for (const id of 'abcde') sent.push(await send(path, id))
        const { status, body, headers } = await sent.pop().reply
        assert.deepEqual([status, body.code, headers['retry-after']], [503, 'overloaded', '1'])
        assert.deepEqual(running(), ['a', 'b'])
        await finish('b')
        await sent[1].reply
        assert.deepEqual(running(), ['a', 'b', 'c'])
        for (const id of 'acd') await finish(id)
        assert.deepEqual(await Promise.all(sent.map((each) => each.status)), [200, 200, 200, 200])
        assert.equal(outcomes.get('e').error.code, 'overloaded')
        assert.deepEqual(logger.errors, [])
      })

      test('gives its slot back when it fails', async (t) => {
        const { send, started, finish } = await workshop(t, host, { executors: { concurrency: 1 } })
        const [first, second] = [await send(path, 'a'), await send(path, 'b')]
        started.get('a').reject(new Error('broken'))
        await finish('b')
        assert.deepEqual([await first.status, await second.status], [500, 200])
      })

      test('is not run after waiting too long, by either limit', async (t) => {
        for (const limit of [{ queueTimeout: 20 }, { timeout: 20 }]) {
          const { send, finish, running } = await workshop(t, host, { executors: { concurrency: 1, ...limit } })
          await send(path, 'a')
          assert.equal((await (await send(path, 'b')).reply).body.code, 'overloaded')
          await finish('a')
          assert.deepEqual(running(), ['a'])
        }
      })

      test('is not run once its client has left, and frees its place in the queue', async (t) => {
        const { send, finish, running, logger } = await workshop(t, host, { executors: { concurrency: 1, queue: 1 } })
        await send(path, 'a')
        await (await send(path, 'b')).leave()
        const third = await send(path, 'c')
        for (const id of 'ac') await finish(id)
        assert.equal(await third.status, 200)
        assert.deepEqual(running(), ['a', 'c'])
        assert.deepEqual(logger.errors, [])
      })

      test('keeps its slot after its client has left, until it ends', async (t) => {
        const { send, finish, running } = await workshop(t, host, { executors: { concurrency: 1, abandonAfter: '1h' } })
        await (await send(path, 'a')).leave()
        const second = await send(path, 'b')
        assert.deepEqual(running(), ['a'])
        for (const id of 'ab') await finish(id)
        assert.equal(await second.status, 200)
      })

      test('keeps its slot after its connection is reset, until it ends', async (t) => {
        const executors = { concurrency: 1, abandonAfter: '1h' }
        const { port, send, finish, running, started, outcomes } = await workshop(t, host, { executors })
        const socket = connect(port, '127.0.0.1')
        socket.write(`GET ${path}?id=a HTTP/1.1\r\nHost: localhost\r\n\r\n`)
        await until(() => started.has('a'))
        socket.resetAndDestroy()
        await until(() => outcomes.has('a'))
        const second = await send(path, 'b')
        assert.deepEqual(running(), ['a'])
        for (const id of 'ab') await finish(id)
        assert.equal(await second.status, 200)
      })

      test('gets 504 and the signal at its timeout, and keeps its slot until it ends', async (t) => {
        const executors = { concurrency: 1, queue: 0, timeout: 20, abandonAfter: '1h' }
        const { send, finish, started, outcomes, logger } = await workshop(t, host, { executors })
        const { status, body } = await (await send(path, 'a')).reply
        assert.deepEqual([status, body.code], [504, 'invocation_timeout'])
        assert.equal(started.get('a').signal.reason.code, 'invocation_timeout')
        assert.equal(await (await send(path, 'b')).status, 503)
        await finish('a', { late: true })
        await send(path, 'c')
        assert.ok(started.has('c'))
        assert.equal(outcomes.get('a').error.code, 'invocation_timeout')
        assert.deepEqual(logger.errors, [])
      })

      test('has a late failure logged, but not its giving way to the signal', async (t) => {
        const { send, started, logger } = await workshop(t, host, { executors: { timeout: 20 } })
        for (const id of 'abc') assert.equal(await (await send(path, id)).status, 504)
        started.get('a').reject(started.get('a').signal.reason)
        started.get('b').reject(new DOMException('stopped', 'AbortError'))
        started.get('c').reject(new Error('late'))
        await until(() => logger.errors.length)
        assert.deepEqual(
          logger.errors.map(({ err }) => err.message),
          ['late'],
        )
      })
    })
  }

  test("a route that never answers loses its slot in the end, and an operation doesn't", async (t) => {
    const executors = { concurrency: 2, abandonAfter: 20 }
    const { send, running, started } = await workshop(t, host, { executors })
    await (await send('/jobs', 'a')).leave()
    await (await send('/own', 'b')).leave()
    for (const id of 'cd') await send('/jobs', id)
    await until(() => started.has('c'))
    assert.deepEqual(running(), ['a', 'b', 'c'])
  })

  test('a body that stalls keeps no slot beyond the timeout', async (t) => {
    const { port, send, started } = await workshop(t, host, { executors: { concurrency: 1, timeout: 50 } })
    const socket = connect(port, '127.0.0.1').on('error', () => {})
    t.after(() => socket.destroy())
    socket.write(
      'POST /jobs/upload HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n{',
    )
    assert.match(String(await once(socket, 'data')), /^HTTP\/1.1 504/)
    await until(async () => (await send('/jobs', 'a')).reply.then(() => started.has('a')))
  })

  test('a stream that comes too late is closed', async (t) => {
    const { send, finish } = await workshop(t, host, { executors: { timeout: 20 } })
    assert.equal(await (await send('/jobs', 'a')).status, 504)
    const stream = new PassThrough()
    await finish('a', stream)
    await until(() => stream.destroyed)
  })

  test('a schema or an operation with slots of its own neither waits for the service nor fills it', async (t) => {
    const executors = {
      concurrency: 1,
      queue: 0,
      schemas: { reports: { concurrency: 2, queue: 0 } },
      operations: { 'jobs.slow': { concurrency: 1, queue: 0 } },
    }
    const { send, running } = await workshop(t, host, { executors })
    const paths = ['/reports', '/reports', '/reports', '/jobs/slow', '/jobs/slow', '/jobs', '/own']
    for (const [index, path] of paths.entries()) await send(path, String(index))
    assert.deepEqual(running(), ['0', '1', '3', '5'])
  })

  test("the app's routes can be left out, all or some", async (t) => {
    for (const [appRoutes, expected] of [
      [false, ['a', 'b', 'c']],
      [['/own'], ['a', 'c']],
    ]) {
      const { send, running } = await workshop(t, host, { executors: { concurrency: 1, queue: 0, appRoutes } })
      await send('/jobs', 'a')
      await send('/own', 'b')
      await send('/events', 'c')
      assert.deepEqual(running(), expected)
    }
  })
})

const host = hosts[1]
const pool = (threads, queue) => ({
  'executor.default': { group: 1, 'maxThreads-per-group': threads, 'maxQueueSize-per-group': queue },
})

test('a level takes the timeout from above, unless it sets its own or lifts it', async (t) => {
  const executors = {
    timeout: '1h',
    schemas: { jobs: { timeout: 20 } },
    operations: { 'jobs.slow': { timeout: false } },
  }
  const { send, finish } = await workshop(t, host, { executors })
  const patient = [await send('/jobs/slow', 'a'), await send('/reports', 'b')]
  assert.equal(await (await send('/jobs', 'c')).status, 504)
  for (const id of 'ab') await finish(id)
  assert.deepEqual(await Promise.all(patient.map(({ status }) => status)), [200, 200])
})

test("ServiceComb's pools are multiplied by their number, and reactive schemas pass them by", async (t) => {
  const config = configWith(t, {
    'executor.default': { 'maxThreads-per-group': 1, 'maxQueueSize-per-group': 1 },
    'executors.Provider.reports': 'servicecomb.executor.reactive',
  })
  const { send, running, outcomes, logger } = await workshop(t, host, { config })
  for (const id of 'abcd') await send('/jobs', id)
  assert.equal(await (await send('/jobs', 'e')).status, 503)
  await send('/reports', 'f')
  assert.deepEqual(running(), ['a', 'b', 'f'])
  assert.ok(!outcomes.has('d'))
  assert.deepEqual(logger.warnings, [])
})

test('an update changes the cap and the timeouts while requests run', async (t) => {
  const config = configWith(t, pool(1, 5))
  const { send, running } = await workshop(t, host, { config })
  for (const id of 'ab') await send('/jobs', id)
  config.update({ servicecomb: { ...pool(2, 5), 'Provider.requestWaitInPoolTimeout.jobs.run': 20 } })
  assert.equal(await (await send('/jobs', 'c')).status, 503)
  assert.deepEqual(running(), ['a', 'b'])
  config.update({ servicecomb: { ...pool(3, 5), invocation: { 'timeout.check.enabled': true, 'jobs.timeout': 20 } } })
  assert.equal(await (await send('/jobs', 'd')).status, 504)
  assert.throws(() => config.update({ servicecomb: pool(0, 5) }), /maxThreads-per-group.*1 or more/)
})

test('options win over keys', async (t) => {
  const config = configWith(t, { ...pool(5, 5), 'rest.server.requestWaitInPoolTimeout': 20 })
  const { send } = await workshop(t, host, { config, executors: { concurrency: 1 } })
  await send('/jobs', 'a')
  assert.equal(await (await send('/jobs', 'b')).status, 503)
})

test('an invocation timeout without its switch is reported, and adds no handler', async (t) => {
  const { chassis, logger } = await workshop(t, host, { config: configWith(t, { 'invocation.timeout': 20 }) })
  assert.deepEqual(chassis.explain().handlers, [])
  assert.deepEqual(logger.warnings[0].keys, ['servicecomb.invocation.timeout'])
})

test('a mistake in the executors stops the start and is named', () => {
  const find = { method: 'GET' as const, path: '/', handle: () => 'ok' }
  const schemas = [defineSchema({ schemaId: 'orders', operations: { find } })]
  for (const [executors, message] of [
    [{ concurrency: 0 }, /executors\.concurrency: expected a whole number, 1 or more/],
    [{ concurency: 1 }, /Did you mean "concurrency"/],
    [{ queue: 5 }, /executors\.queue: .* Give it a concurrency too/],
    [{ timeout: 0 }, /executors\.timeout: nothing finishes in 0 ms/],
    [{ schemas: { order: {} } }, /has no "order"\. Did you mean "orders"/],
    [{ operations: { 'orders.find': { queue: 5 } } }, /operations\["orders.find"\]\.queue/],
    [{ appRoutes: ['api'] }, /appRoutes\[0\]/],
  ])
    assert.throws(() => createChassis({ schemas, executors: executors as never }), { name: 'ConfigError', message })
})
