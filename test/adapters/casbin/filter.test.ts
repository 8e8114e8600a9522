import assert from 'node:assert/strict'
import { test } from 'node:test'
import { casbinFilter } from 'combware/casbin'
import fc from 'fast-check'
import { anyHost } from '../../support/auth'
import { forEachHost } from '../../support/hosts'
import { rawRequest } from '../../support/wire'
import { as, authWith, effects, enforcerOf, SlowRoleManager } from './enforcers'

const paths = ['/', '/orders', '/orders/:id', '/docs', '/admin', '/admin/:page', '/:a/:b']
const routes = Object.fromEntries(paths.map((path) => [`ALL ${path}`, () => `reached ${path}`]))

forEachHost((host) => {
  async function serve(t, lines, { model = {}, options = {}, chassis = {}, auth = {} } = {}) {
    const { enforcer } = await enforcerOf(lines, model)
    const filters = [casbinFilter(enforcer, options)]
    const app = await host.serve(t, { ...chassis, auth: { ...authWith(), ...auth }, filters }, { routes })
    async function expect(statuses, user = 'ann') {
      for (const [line, status] of Object.entries(statuses)) {
        assert.equal((await rawRequest(app.port, line, user ? as(user) : {})).status, status, `${user}: ${line}`)
      }
    }
    return { ...app, enforcer, expect }
  }

  test('decides by inherited role, path and method, and never sees the query', async (t) => {
    const { expect, request } = await serve(t, [
      'p, viewer, /orders, GET, allow',
      'g, ann, editor',
      'g, editor, viewer',
    ])
    await expect({
      'GET /orders': 200,
      'GET /orders?page=2': 200,
      'HEAD /orders': 200,
      'POST /orders': 403,
      'GET /docs?/orders': 403,
    })
    await request
      .get('/orders')
      .set(as('ben'))
      .expect(403)
      .expect(({ body }) => assert.equal(body.code, 'forbidden'))
  })

  test('an allow rule covers mixed-case ids, and a final slash only where the handler is the same', async (t) => {
    const rules = ['/orders/AbC', '/docs/', '/admin/*', '/'].map((path) => `p, ann, ${path}, GET, allow`)
    const { expect } = await serve(t, [...rules, 'p, ann, /other, GET, deny'])
    await expect({
      'GET /orders/AbC': 200,
      'GET /orders/AbC/': 200,
      'GET /orders/abc': 403,
      'GET /docs/': 200,
      'GET /': 200,
    })
    await expect({
      'GET /admin/': 403,
      'GET /admin/a%2Fb': 200,
      'GET /admin/caf%C3%A9': 200,
      'GET /admin/../orders': 400,
    })
  })

  for (const [name, effect] of Object.entries(effects)) {
    test(`no spelling slips past a deny rule (${name})`, async (t) => {
      const rules = [
        'p, ann, /admin/*, GET, deny',
        'p, ann, /Docs, *, deny',
        'p, ann, /*, *, allow',
        'p, ann, /:a/:b, *, allow',
      ]
      const { expect } = await serve(t, rules, { model: { effect } })
      const targets = [
        '/admin',
        '/admin/',
        '/ADMIN/x',
        '/%61dmin/x',
        '/admin//x',
        '//admin/x',
        '//host/admin/x',
        '/admin%2Fx',
      ]
      const more = ['/admin\\x', '/admin/x#y', 'http://localhost/admin/x', '/admin/%E2%80%A8', '/docs', '/DOCS/']
      for (const target of [...targets, ...more]) await expect({ [`GET ${target}`]: 403, [`HEAD ${target}`]: 403 })
      await expect({ 'GET /orders/AbC': 200, 'POST /admin/x': 200, 'GET /admin/%0A': 400 })
    })
  }

  test('a deny rule holds whether it is written with escapes or without', async (t) => {
    const rules = ['p, ann, /docs/caf%C3%A9, GET, deny', 'p, ann, /docs/th é, GET, deny']
    const { expect } = await serve(t, rules, { model: { effect: effects.denyOnly } })
    await expect({ 'GET /docs/CAF%c3%a9': 403, 'GET /docs/th%20%C3%A9': 403, 'GET /docs/cafe': 200 })
  })

  test('no generated spelling reaches a denied handler', async (t) => {
    const { port } = await serve(t, ['p, ann, /admin/:page, GET, deny'], { model: { effect: effects.denyOnly } })
    const forms = (char) => fc.constantFrom(char, char, char.toUpperCase(), `%${char.charCodeAt(0).toString(16)}`)
    const slash = fc.constantFrom('/', '/', '/', '//', '\\', '/./')
    const target = fc.tuple(
      slash,
      ...[...'admin'].map(forms),
      slash,
      forms('x'),
      fc.constantFrom('', '/', '//', '?a', '#a', ';a'),
    )
    for (const pieces of fc.sample(target, { seed: 6, numRuns: 60 })) {
      const { body } = await rawRequest(port, `GET ${pieces.join('')}`, as('ann'))
      assert.doesNotMatch(body, /reached \/admin/, pieces.join(''))
    }
  })

  test('with priorities, a deny rule yields to an allow rule above it', async (t) => {
    const rules = ['p, ann, /orders, GET, allow', 'p, ann, /orders/AbC, GET, allow', 'p, ann, /*, *, deny']
    const { expect } = await serve(t, rules, { model: { effect: effects.priority } })
    await expect({ 'GET /orders': 200, 'HEAD /orders': 200, 'GET /orders/AbC': 200, 'GET /orders/abc': 403 })
  })

  test('deny rules hold in any case as regular expressions and through resource groups', async (t) => {
    const matcher = 'r.sub == p.sub && (g2(r.obj, p.obj) || regexMatch(r.obj, p.obj))'
    const rules = ['p, ann, ^/Orders/\\D+$, *, deny', 'p, ann, Secret, *, deny', 'g2, /Admin, Secret']
    const { expect } = await serve(t, rules, {
      model: { matcher, roles: 'g = _, _\ng2 = _, _', effect: effects.denyOnly },
    })
    await expect({ 'GET /orders/all': 403, 'GET /orders/7': 200, 'GET /admin': 403, 'GET /aDmIn/': 403 })
  })

  test('a caller without a login gets 401, unless rules for `anonymous` allow it', async (t) => {
    const rules = ['p, guest, /docs, GET, allow']
    const auth = { urls: { '/**': 'anon' } }
    await (await serve(t, rules, { auth })).expect({ 'GET /docs': 401 }, '')
    await (await serve(t, rules, { auth, options: { anonymous: 'guest' } })).expect(
      { 'GET /docs': 200, 'GET /orders': 401 },
      '',
    )
  })

  test('login, logout and the probes need no rule, nor do paths outside the pattern', async (t) => {
    const { request } = await serve(t, [], { chassis: { health: true } })
    await request.get('/health/live').expect(200)
    const { body } = await request.post('/auth/login').send({ username: 'ann', password: 'moss' }).expect(200)
    assert.ok((await request.post('/auth/logout').auth(body.access_token, { type: 'bearer' })).ok)
    const { expect } = await serve(t, [], { options: { pattern: '/admin/**' } })
    await expect({ 'GET /orders': 200, 'GET /ADMIN': 403 })
  })

  test('roles count in their own domain only', async (t) => {
    const model = {
      fields: 'sub, dom, obj, act',
      roles: 'g = _, _, _',
      matcher: 'g(r.sub, p.sub, r.dom) && r.obj == p.obj',
    }
    const options = { domain: ({ query }) => query.shop }
    const { expect } = await serve(t, ['p, viewer, any, /orders, GET, allow', 'g, ann, viewer, north'], {
      model,
      options,
    })
    await expect({
      'GET /orders?shop=north': 200,
      'GET /orders?shop=south': 403,
      'GET /orders': 403,
      'GET /orders?shop=north&shop=north': 403,
    })
  })

  test("an asynchronous function of the user's is awaited and not cached, and its failure never allows", async (t) => {
    const { enforcer, expect } = await serve(t, ['p, ann, /orders, GET, allow'], {
      model: { matcher: 'isOpen(r.sub) && r.obj == p.obj' },
    })
    let answer = async () => true
    await enforcer.addFunction('isOpen', () => answer())
    await expect({ 'GET /orders': 200 })
    answer = async () => false
    await expect({ 'GET /orders': 403 })
    answer = () => Promise.reject(new Error('the database is down'))
    await expect({ 'GET /orders': 500 })
  })

  test('an asynchronous role manager is awaited', async (t) => {
    const { enforcer, expect } = await serve(t, ['p, viewer, /orders, GET, allow', 'g, ann, viewer'])
    enforcer.setRoleManager(new SlowRoleManager(10))
    await enforcer.buildRoleLinks()
    await expect({ 'GET /orders': 200 })
    await expect({ 'GET /orders': 403 }, 'ben')
  })

  test('only a strict true allows', async (t) => {
    const { enforcer, expect } = await serve(t, ['p, ann, /orders, GET, allow'], { options: { cacheSize: 0 } })
    for (const answer of [Promise.resolve([true]), ['true'], [1], {}]) {
      enforcer.enforceExSync = () => answer
      await expect({ 'GET /orders': 403 })
    }
  })

  test('a repeated decision does not ask casbin, until others have pushed it out', async (t) => {
    const { enforcer, expect } = await serve(t, ['p, ann, /orders/:id, GET, allow'], { options: { cacheSize: 2 } })
    const asked = t.mock.method(enforcer, 'enforceExSync')
    for (const id of [1, 1, 2, 1, 3, 4, 1]) await expect({ [`GET /orders/${id}`]: 200 })
    assert.deepEqual(asked.mock.calls.map((call) => call.arguments[1].at(-1)).join(), '1,2,3,4,1')
  })
})

test('a wrong enforcer, model or option stops the start', async () => {
  const { enforcer } = await enforcerOf([])
  assert.throws(() => casbinFilter(Promise.resolve(enforcer)), { name: 'ConfigError', message: /await newEnforcer/ })
  assert.throws(() => casbinFilter(enforcer, { domain: () => 'a' }), { name: 'ConfigError', message: /sub, dom, obj/ })
  assert.throws(() => casbinFilter(enforcer, { patern: '/a' }), { name: 'ConfigError', message: /"pattern"/ })
})

test('a refusal is audited, once', async (t) => {
  const { enforcer } = await enforcerOf(['p, ann, /orders, GET, allow'])
  const events = []
  const auth = { ...authWith(), urls: { '/**': 'anon' }, audit: (event) => events.push(event) }
  const { request } = await anyHost.serve(t, { auth, filters: [casbinFilter(enforcer)] }, { routes })
  await request.get('/orders').set(as('ann')).expect(200)
  await request.get('/admin').set(as('ann')).expect(403)
  await request.get('/docs').expect(401)
  assert.deepEqual(
    events.filter(({ type }) => type === 'refused').map(({ principal, reason, path }) => [principal, reason, path]),
    [
      ['ann', 'forbidden', '/admin'],
      [undefined, 'token_missing', '/docs'],
    ],
  )
})
