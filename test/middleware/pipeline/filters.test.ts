import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { get } from 'node:http'
import { connect } from 'node:net'
import { test } from 'node:test'
import { setImmediate as tick } from 'node:timers/promises'
import { createChassis, InvocationException, reply } from 'combware'
import { forEachHost } from '../../support/hosts'
import { deferred, rawRequest, until } from '../../support/wire'

const routes = { 'GET /ok': () => ({ ok: true }), 'GET /admin/users': () => ({ secret: true }) }

function marker(seen: string[], name: string, order?: number) {
  return {
    name,
    order,
    afterReceiveRequest: () => void seen.push(`${name} receives`),
    beforeSendResponse: async () => {
      await tick()
      seen.push(`${name} sends`)
    },
    afterComplete: () => void seen.push(`${name} completes`),
  }
}

forEachHost((host) => {
  test('every hook runs in ascending order, and ties keep the order given', async (t) => {
    const seen = []
    const filters = [marker(seen, 'c', 20), marker(seen, 'a', -5), marker(seen, 'b1'), marker(seen, 'b2')]
    const { request } = await host.serve(t, { filters }, { routes })
    await request.get('/ok').expect(200, { ok: true })
    await until(() => seen.length === 12)
    const inOrder = (verb) => ['a', 'b1', 'b2', 'c'].map((name) => `${name} ${verb}`)
    assert.deepEqual(seen, ['receives', 'sends', 'completes'].flatMap(inOrder))
  })

  test("one order covers built-in filters and the user's, and their refusals reach one failure handler", async (t) => {
    const seen = []
    const { request, chassis } = await host.serve(t, {
      auth: { realms: [{ account() {} }], jwt: { secret: randomBytes(32) } },
      flowControl: { limits: [{ limit: 1, per: '1h', by: 'global' }] },
      filters: [-9999, -20_001, -10_001].map((order) => ({
        name: `at ${order}`,
        order,
        afterReceiveRequest: () => void seen.push(order),
      })),
      failureHandler: ({ status, code }) => reply(status, code),
    })
    const names = chassis.explain().filters.map(({ name }) => name)
    assert.deepEqual(names, ['at -20001', 'flow-control', 'at -10001', 'auth', 'at -9999'])
    await request.get('/').expect(401, 'token_missing')
    await request.get('/').expect(429, 'rate_limited')
    assert.deepEqual(seen, [-20_001, -10_001, -20_001])
  })

  test('a filter that answers skips later request hooks and the app, but no response hook', async (t) => {
    const seen = []
    const stop = { order: 1, afterReceiveRequest: async () => reply(418, { tea: true }, { 'X-Pot': 'yes' }) }
    const { request } = await host.serve(
      t,
      { filters: [marker(seen, 'early'), stop, marker(seen, 'late', 2)] },
      { routes: { 'GET /ok': () => seen.push('app') } },
    )
    await request.get('/ok').expect(418, { tea: true }).expect('X-Pot', 'yes')
    await until(() => seen.includes('late completes'))
    assert.deepEqual(seen, ['early receives', 'early sends', 'late sends', 'early completes', 'late completes'])
  })

  test('a filter that answers on the raw response stops the request too', async (t) => {
    let reached = false
    const filters = [{ afterReceiveRequest: ({ res }) => void res.writeHead(403).end('no') }]
    const { request, logger } = await host.serve(t, { filters }, { routes: { 'GET /ok': () => (reached = true) } })
    await request.get('/ok').expect(403, 'no')
    assert.equal(reached, false)
    assert.deepEqual(logger.errors, [])
  })

  test('a refusal in the wrong form fails the request rather than letting it in', async (t) => {
    for (const refusal of [false, { status: 403 }, new Error('no')]) {
      const { request } = await host.serve(t, { filters: [{ afterReceiveRequest: () => refusal }] }, { routes })
      await request.get('/ok').expect(500)
    }
  })

  test('a reply that many requests share is not changed by their hooks', async (t) => {
    const shared = reply(403, 'no')
    const filter = {
      afterReceiveRequest: () => shared,
      beforeSendResponse({ query }, answer) {
        if (query.mark) answer.setHeader('X-Mark', query.mark)
      },
    }
    const { request } = await host.serve(t, { filters: [filter] })
    await request.get('/?mark=first').expect('X-Mark', 'first')
    assert.equal((await request.get('/')).headers['x-mark'], undefined)
  })

  test('a pattern covers every spelling that reaches the route', async (t) => {
    for (const pattern of ['/admin/**', 'GET /admin/*', /^\/admin\/users$/]) {
      const filters = [{ pattern, afterReceiveRequest: () => reply(403) }]
      const { port } = await host.serve(t, { filters }, { routes })
      const targets = ['/admin/users', '/ADMIN/Users', '/admin/users/', '/%61dmin/users', '/admin/users#x']
      for (const target of [
        ...targets,
        'http://host/admin/users',
        '/admin\\users#',
        '//x/admin/users',
        '/admin%2Fusers',
      ]) {
        assert.equal((await rawRequest(port, `GET ${target}`)).status, 403, `${pattern} and ${target}`)
      }
      assert.equal((await rawRequest(port, 'HEAD /admin/users')).status, 403)
      assert.equal((await rawRequest(port, 'GET /ok')).status, 200)
      assert.equal((await rawRequest(port, 'GET /admin/%zz')).status, 400)
    }
  })

  test('a switch is asked once per request, and one that throws lets nobody in', async (t) => {
    const answers = [() => true, () => false, () => assert.fail('the flag service is down')]
    const filter = { enabled: () => answers.shift()(), afterReceiveRequest: () => reply(403), afterComplete() {} }
    const off = { enabled: false, afterReceiveRequest: () => reply(410) }
    const { request } = await host.serve(t, { filters: [off, filter] }, { routes })
    for (const status of [403, 200, 500]) await request.get('/ok').expect(status)
  })

  test('afterComplete runs once, and is told of success, denial, failure and abort', async (t) => {
    const outcomes = []
    const boom = new Error('boom')
    const denial = new InvocationException(403)
    const entered = deferred()
    const filter = {
      afterReceiveRequest({ path }) {
        if (path === '/denied') throw denial
      },
      afterComplete: (_invocation, outcome) => void outcomes.push(outcome),
    }
    const hang = () => new Promise(() => entered.resolve())
    const { request, url, logger } = await host.serve(
      t,
      { filters: [{ afterComplete: () => Promise.reject(new Error('a hook of its own')) }, filter] },
      { routes: { ...routes, 'GET /boom': () => Promise.reject(boom), 'GET /hang': hang } },
    )
    for (const path of ['/ok', '/denied', '/boom']) await request.get(path)
    const leaving = get(`${url}/hang`).on('error', () => {})
    await entered.promise
    leaving.destroy()
    await until(() => outcomes.length === 4)
    assert.deepEqual(
      outcomes.map(({ status, aborted, error }) => [status, aborted, error]),
      [
        [200, false, undefined],
        [403, false, denial],
        [500, false, boom],
        [undefined, true, undefined],
      ],
    )
    assert.ok(outcomes.every(({ durationMs }) => durationMs > 0))
    assert.equal(logger.errors.filter(({ message }) => message === 'request failed').length, 1)
  })

  test('pipelined requests complete when their connection drops', async (t) => {
    let [entered, completed] = [0, 0]
    const filters = [{ afterComplete: () => void completed++ }]
    const { port } = await host.serve(t, { filters }, { routes: { 'GET /hang': () => new Promise(() => entered++) } })
    const socket = connect(port, '127.0.0.1')
    socket.write('GET /hang HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(15))
    await until(() => entered === 15)
    socket.destroy()
    await until(() => completed === 15)
    await tick()
    assert.equal(completed, 15)
  })

  test('a request whose client has left is not run, and its signal fires', async (t) => {
    const [entered, completed] = [deferred(), deferred()]
    let reached = false
    const slow = {
      afterReceiveRequest: ({ signal }) =>
        new Promise<void>((resolve) => {
          signal.addEventListener('abort', () => resolve())
          entered.resolve()
        }),
      beforeSendResponse: () => completed.resolve(),
    }
    const { url, logger } = await host.serve(t, { filters: [slow] }, { routes: { 'GET /': () => (reached = true) } })
    const leaving = get(url).on('error', () => {})
    await entered.promise
    leaving.destroy()
    await completed.promise
    assert.equal(reached, false)
    assert.deepEqual(logger.errors, [])
  })
})

test('explain() lists the chains in running order', () => {
  class Audit {
    afterComplete() {}
  }
  const { filters, handlers, dispatchers } = createChassis({
    filters: [new Audit(), { name: 'first', order: -1, pattern: '/a/**', afterComplete() {} }, { afterComplete() {} }],
    handlers: [{ name: 'timing', handle: (_invocation, next) => next() }],
    dispatchers: [
      { name: 'late', order: 9, dispatch: () => reply(200) },
      { name: 'off', enabled: false, dispatch: () => reply(200) },
      { name: 'early', dispatch: () => reply(200) },
    ],
  }).explain()
  assert.deepEqual(filters, [
    { name: 'first', order: -1, pattern: '/a/**' },
    { name: 'Audit', order: 0 },
    { name: 'filters[2]', order: 0 },
  ])
  assert.deepEqual(handlers, [{ name: 'timing' }])
  assert.deepEqual(dispatchers, [
    { name: 'early', order: 0 },
    { name: 'late', order: 9 },
  ])
})
