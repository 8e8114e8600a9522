import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis, defineSchema, loadConfig, reply } from 'combware'
import fc from 'fast-check'
import { forEachHost, hosts } from '../../support/hosts'
import { schemaOf } from '../../support/schemas'
import { tempFile } from '../../support/temp-files'
import { rawRequest } from '../../support/wire'

/** Operations that answer with their own template and their parameters. */
const naming = (...routes) =>
  schemaOf(Object.fromEntries(routes.map((route) => [route, ({ params }) => [route, params]])))

forEachHost((host) => {
  test('parameters are decoded once, and an encoded slash never separates', async (t) => {
    const { request } = await host.serve(t, { schemas: [naming('GET /a/{x}/:y', 'GET /café')] })
    const found = (x, y) => ['GET /a/{x}/:y', { x, y }]
    await request.get('/a/1/2').expect(200, found('1', '2'))
    await request.get('/a/1/2/?q=/').expect(200, found('1', '2'))
    await request.get('/a/b%2fc/%E4%B8%AD+').expect(200, found('b/c', '中+'))
    await request.get('/a/%252F/100%25').expect(200, found('%2F', '100%'))
    await request.get('/caf%C3%A9').expect(200)
    for (const path of ['/a/1%2F2', '/a%2F1/2', '/a//2', '/a/1/2/3', '/a/1/2//', '/A/1/2']) {
      await request.get(path).expect(404)
    }
    await request.get('/a/%E4/2').expect(400, /bad_path/)
  })

  test('HEAD follows GET, unless it has an operation of its own', async (t) => {
    const schema = schemaOf({ 'GET /a': () => 'abc', 'GET /b': () => 'abc', 'HEAD /b': () => reply(202) })
    const { port, request } = await host.serve(t, { schemas: [schema] })
    const { status, head, body } = await rawRequest(port, 'HEAD /a')
    assert.deepEqual([status, body, /content-length: 5\b/i.test(head)], [200, '', true])
    await request.head('/b').expect(202)
  })

  test('another method goes to the app, and is 405 only if the app has no answer', async (t) => {
    const schemas = [naming('GET /a/{id}', 'DELETE /a/new')]
    const { request } = await host.serve(t, { schemas }, { routes: { 'POST /a/:id': () => ({ own: true }) } })
    await request.post('/a/1').expect(200, { own: true })
    await request
      .put('/a/1')
      .expect(405, /method_not_allowed/)
      .expect('Allow', 'GET, HEAD')
    await request.put('/a/new').expect(405).expect('Allow', 'DELETE, GET, HEAD')
    await request.put('/b').expect(404, /not_found/)
  })
})

forEachHost(
  (host) =>
    test('paths are below the mount point', async (t) => {
      const schemas = [schemaOf({ 'GET /a/:id': ({ route }) => route, 'GET /': () => 'root' })]
      const { request } = await host.serve(t, { schemas }, { mount: '/v1' })
      await request.get('/v1/a/7').expect(200, '"/v1/a/{id}"')
      await request.get('/v1').expect(200, '"root"')
    }),
  'koa',
  'express',
)

const [, host] = hosts

test('the most specific template wins, in whatever order they were given', async (t) => {
  const cases = [
    ['/f/new', 'GET /f/new', {}],
    ['/f/2024', 'GET /f/{year:\\d{4}}', { year: '2024' }],
    ['/f/a.b.json', 'GET /f/{name}.json', { name: 'a.b' }],
    ['/f/a.b.txt', 'GET /f/{name}.{ext}', { name: 'a.b', ext: 'txt' }],
    ['/f/ajson', 'GET /f/{id}', { id: 'ajson' }],
    ['/f/new/parts', 'GET /f/{id}/parts', { id: 'new' }],
    ['/f/a/b%2Fc/d', 'GET /f/{ path : .+ }', { path: 'a/b/c/d' }],
    ['/f/a/b/meta/x', 'GET /f/{path:.+}/meta/{key}', { path: 'a/b', key: 'x' }],
    ['/g', 'GET /g/{rest:.*}', { rest: '' }],
    ['/h/b/1', 'GET /h/{kind:(a|b)}/{n}', { kind: 'b', n: '1' }],
    ['/h/7:cancel', 'GET /h/{id}:cancel', { id: '7' }],
  ]
  const routes = cases.map(([, route]) => route)
  for (const order of [routes, routes.toReversed()]) {
    const { request } = await host.serve(t, { schemas: [naming(...order, 'POST /f/posted')] })
    for (const [path, ...found] of cases) await request.get(path).expect(200, found)
    await request.get('/f/posted').expect(200, ['GET /f/{id}', { id: 'posted' }])
    await request.get('/f').expect(404)
  }
})

test('any text survives as a parameter', async (t) => {
  const { port } = await host.serve(t, { schemas: [naming('GET /one/{x}', 'GET /rest/{x:.+}')] })
  const text = fc.string({ unit: fc.constantFrom(...'a/%2F5é中😀 .;?#\\\n'), minLength: 1 })
  const property = fc.asyncProperty(fc.constantFrom('one', 'rest'), text, async (kind, x) => {
    const { body } = await rawRequest(port, `GET /${kind}/${encodeURIComponent(x)}`)
    assert.deepEqual(JSON.parse(body)[1], { x })
  })
  await fc.assert(property, { seed: 3, numRuns: 60 })
})

test('each of 2,000 operations is found', async (t) => {
  const routes = Array.from({ length: 2000 }, (_, at) => `GET /api/r${at}/items/{id}`)
  const { request } = await host.serve(t, { schemas: [naming(...routes)] })
  for (const at of [0, 1000, 1999]) await request.get(`/api/r${at}/items/7`).expect(200, [routes[at], { id: '7' }])
})

test('a path that is doubled or malformed stops the start', () => {
  for (const [routes, message] of [
    [['GET /a/{id}', 'GET /a/:key/'], /test.op0 and test.op1 both serve GET \/a\/\{key\}/],
    [['GET /a/{x:.+}', 'GET /a/{y:.+}'], /both serve/],
    [['GET /a/{id'], /test.op0: the path "\/a\/\{id" has a stray brace/],
    [['GET /a/*'], /Write \{rest:\.\+\}/],
    [['GET /a/:id?'], /holds \?/],
    [['GET /a/:id(\\d+)'], /mixes styles/],
    [['GET /{id}/{id}'], /two parameters named id/],
    [['GET /{a}{b}'], /needs some text before \{b\}/],
    [['GET /{a:[}'], /bad pattern for a/],
    [['GET /{__proto__}'], /__proto__/],
  ]) {
    assert.throws(() => createChassis({ schemas: [naming(...routes)] }), { name: 'ConfigError', message })
  }
})

const restConfig = (t, settings) =>
  loadConfig(tempFile(t, 'microservice.yaml', `servicecomb.http.dispatcher.rest: ${JSON.stringify(settings)}`))

test("the dispatcher's pattern gives a prefix, except to paths that have it", async (t) => {
  const located = []
  const filters = [{ afterReceiveRequest: ({ operation }) => void located.push(operation?.path) }]
  const schemas = [naming('GET /a', 'GET /api/b', 'GET /apiary')]
  const { request } = await host.serve(t, { schemas, filters, config: restConfig(t, { pattern: '/api/(.*)' }) })
  for (const path of ['/api/a', '/api/b', '/api/apiary']) await request.get(path).expect(200)
  await request.get('/a').expect(404)
  assert.deepEqual(located, ['/api/a', '/api/b', '/api/apiary', undefined])
  const config = restConfig(t, { pattern: '/(a|b)/.*' })
  assert.throws(() => createChassis({ schemas, config }), /rest\.pattern.*such as \/api/)
})

test("a disabled dispatcher locates nothing, and leaves combware's own routes", async (t) => {
  const schemas = [defineSchema({ schemaId: 'a', operations: { a: { method: 'GET', path: '/a', handle: () => 1 } } })]
  const filters = [{ afterReceiveRequest: ({ operation }) => (operation?.builtIn === false ? reply(418) : undefined) }]
  const { request } = await host.serve(t, {
    schemas,
    filters,
    openapi: true,
    config: restConfig(t, { enabled: false }),
  })
  await request.get('/a').expect(404)
  await request.put('/a').expect(404)
  await request.get('/openapi.json').expect(200)
})

test("the dispatcher's order decides whether another may claim an operation's path", async (t) => {
  const options = { schemas: [schemaOf({ 'GET /a': () => 1 })], dispatchers: [{ dispatch: () => reply(202) }] }
  await (await host.serve(t, options)).request.get('/a').expect(202)
  await (await host.serve(t, { ...options, config: restConfig(t, { order: -1 }) })).request.get('/a').expect(200)
})
