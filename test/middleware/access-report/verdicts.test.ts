import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis, defineSchema, type ReportedRoute } from 'combware'
import fc from 'fast-check'
import { forEachHost } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { rawRequest } from '../../support/wire'
import { authWith, findingsOf, routeIn } from './reports'

const urls = {
  '/users/me': 'anon',
  'GET /docs/**': 'anon',
  '/files/*.css': 'anon',
  '/admin/**': 'roles[admin]',
  'HEAD /ping': 'anon',
  '/feed': 'authcBearer[POST]',
  '/shop/items/new': 'roles[admin]',
}
const ok = () => 'ok'
const routes = {
  'GET /users/:id': ok,
  'DELETE /users/:id/keys': ok,
  'GET /docs/:page': ok,
  'PUT /docs/:page': ok,
  'GET /files/:name': ok,
  'GET /admin/stats': ok,
  'GET /ping': ok,
  'ALL /feed': ok,
  'GET /docs/:page/drafts': { guard: { roles: 'admin' }, handle: ok },
  'GET /docs/:page/notes': { guard: {}, handle: ok },
}
const shop = defineSchema({
  schemaId: 'shop',
  path: '/shop',
  operations: {
    item: { method: 'GET', path: '/items/{id}', requires: { public: true }, handle: ok },
    cart: { method: 'GET', path: '/cart', handle: ok },
    refund: { method: 'POST', path: '/refunds', requires: { roles: ['admin', 'owner'], logical: 'or' }, handle: ok },
  },
})

/** The statuses for nobody, a user and an administrator. */
const statusesFor = { open: [200, 200, 200], login: [401, 200, 200], restricted: [401, 403, 200] }

forEachHost((host) => {
  for (const mount of host.family === 'express' ? [undefined, '/v1'] : [undefined]) {
    test(`real requests get what the report says${mount ? ', below a mount point' : ''}`, async (t) => {
      const { chassis, port } = await host.serve(t, { auth: authWith(urls), schemas: [shop] }, { routes, mount })
      const tokens = await Promise.all(['mira', 'root'].map((name) => chassis.auth.issueTokens(name)))
      const callers = [{}, ...tokens.map(({ access_token }) => ({ Authorization: `Bearer ${access_token}` }))]
      await rawRequest(port, `GET ${mount ?? ''}/ping`)
      const listed = chassis.accessReport().routes.filter(({ alwaysOpen }) => !alwaysOpen)
      assert.equal(listed.length, 4 + (host.family === 'node' ? 0 : Object.keys(routes).length))
      for (const { access, example } of listed.flatMap(({ cases }) => cases)) {
        const line = example.replace(' ', ` ${mount ?? ''}`)
        const answers = await Promise.all(callers.map((headers) => rawRequest(port, line, headers)))
        assert.deepEqual(
          answers.map(({ status }) => status),
          statusesFor[access],
          line,
        )
      }
    })
  }
})

forEachHost(
  (host) => {
    test('a route is as open as the most open of its paths and methods', async (t) => {
      const { chassis, request } = await host.serve(t, { auth: authWith(urls), schemas: [shop] }, { routes })
      await request.get('/ping')
      const report = chassis.accessReport()
      assert.deepEqual(findingsOf(report, 'open-route'), [
        'GET /shop/items/{id} is open, as in GET /shop/items/x',
        'GET /users/:id is open, as in GET /users/me',
        'GET /docs/:page is open',
        'GET /files/:name is open, as in GET /files/.css',
        'GET /ping is open, as in HEAD /ping',
        'ALL /feed is open, as in GET /feed',
      ])
      assert.equal(routeIn(report, 'POST /shop/refunds').who, 'role admin or owner')
      assert.deepEqual(routeIn(report, 'GET /docs/:page/drafts').cases[0].because, [
        { kind: 'url-rule', text: 'GET /docs/** = anon', origin: 'auth.urls["GET /docs/**"]' },
        { kind: 'guard', text: 'guard: role admin' },
      ])
    })

    test('no generated path reaches a route without a login unless the report calls it open', async (t) => {
      const joined = (...parts: string[]) =>
        fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 3 }).map((list) => `/${list.join('/')}`)
      const rules = fc.dictionary(joined('a', 'b', '*', '**', 'a*', '?'), fc.constantFrom('anon', 'authc'), {
        maxKeys: 4,
      })
      const isLegacy = host.name === 'Express 4'
      const endings = isLegacy ? ['', '/*', '/:z?', '/:z(.+)', '.:z', '/a?b'] : ['', '/*z', '{/:z}', '.:z', '/a*z']
      const patterns = fc.tuple(joined('a', 'B', ':p'), fc.constantFrom(...endings)).map((parts) => parts.join(''))
      const paths = fc.array(joined('a', 'b', 'A', 'ab', 'a.b', '%61', ''), { minLength: 25, maxLength: 25 })
      let reached = 0
      const property = fc.asyncProperty(rules, patterns, paths, async (urls, pattern, tried) => {
        const { chassis, port } = await host.serve(t, { auth: authWith(urls) }, { routes: { [`GET ${pattern}`]: ok } })
        const answers = await Promise.all(tried.map((path) => rawRequest(port, `GET ${path}`)))
        if (answers.every(({ status }) => status !== 200)) return
        reached++
        assert.match(chassis.accessReport().routes.at(-1).access, /open|unknown/)
      })
      await fc.assert(property, { seed: 7, numRuns: 40 })
      assert.ok(reached > 0)
    })
  },
  'koa',
  'express',
)

const reportOf = (urls: Record<string, string>, filters = {}) =>
  createChassis({ logger: memoryLogger(), auth: { ...authWith(urls), filters }, schemas: [shop] }).accessReport()
const whoOf = ({ access, who }: ReportedRoute) => [access, who]

test('a rule can be shadowed by one earlier rule, or by several together', () => {
  const shadowed = (...patterns: string[]) =>
    reportOf(Object.fromEntries(patterns.map((pattern) => [pattern, 'authc'])))
      .findings.filter(({ kind }) => kind === 'shadowed-rule')
      .map(({ origin }) => origin)
  assert.deepEqual(shadowed('/a/**', '/A/b*'), ['auth.urls["/A/b*"]'])
  assert.deepEqual(shadowed('/a', '/a/*/**', '/a/**'), ['auth.urls["/a/**"]'])
  assert.deepEqual(shadowed('/a/?', '/a/??*', 'PUT /a/x*'), ['auth.urls["PUT /a/x*"]'])
  assert.deepEqual(shadowed('/a/*', '/a/**', 'GET /b', '/b', 'GET /c', 'HEAD /c', '/*.js', '/x*'), [])
})

test('a filter of your own leaves the verdict unknown, unless a login is needed too', () => {
  const report = reportOf({ '/shop/cart': 'signed', '/shop/**': 'authc, signed' }, { signed: () => true })
  assert.deepEqual(whoOf(routeIn(report, 'GET /shop/cart')), ['unknown', 'anyone, if passed by signed'])
  assert.deepEqual(whoOf(routeIn(report, 'GET /shop/items/{id}')), ['login', 'any user, if passed by signed'])
})

test('a dispatcher is judged by every path of its pattern', () => {
  const dispatchers = [
    { name: 'proxy', pattern: 'GET /proxy/**', dispatch: (_invocation, next) => next() },
    { name: 'inner', pattern: '/inner/**', dispatch: (_invocation, next) => next() },
  ]
  const report = createChassis({ auth: authWith({ '/proxy/docs': 'anon' }), dispatchers }).accessReport()
  assert.deepEqual(findingsOf(report, 'open-route'), ['GET /(dispatcher proxy) may be open, as in GET /proxy/docs'])
  assert.equal(routeIn(report, 'ALL /(dispatcher inner)').access, 'login')
})

test('rules with too many combinations are all taken to apply', () => {
  const letters = [...'abcdefghijklmnopqrstuvw']
  const report = reportOf(Object.fromEntries(letters.map((letter) => [`/shop/items/*${letter}*`, 'authc'])))
  assert.deepEqual(whoOf(routeIn(report, 'GET /shop/items/{id}')), ['unknown', 'perhaps anyone'])
})

test('the login and the probes are open without being flagged, and a report is plain data', () => {
  const report = createChassis({ auth: authWith({ '/**': 'roles[admin]' }), health: true }).accessReport()
  assert.deepEqual(whoOf(routeIn(report, 'POST /auth/login')), ['open', 'anyone'])
  assert.equal(routeIn(report, 'GET /health/ready').alwaysOpen, true)
  assert.deepEqual(findingsOf(report, 'open-route'), [])
  assert.deepEqual(JSON.parse(JSON.stringify(report)), report)
})
