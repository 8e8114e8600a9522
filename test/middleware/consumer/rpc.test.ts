import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import { createChassis, defineRpcSchema, defineSchema, iniRealm, localRegistry, RpcReference } from 'combware'
import ts from 'typescript'
import { z } from 'zod'
import { forEachHost, hosts } from '../../support/hosts'
import { caller, neverAnswer, provider, withStatus } from '../../support/providers'
import { tempFile } from '../../support/temp-files'
import { Front, Greeter } from './fixtures/greeter'

const greeter = { service: 'orders', schemaId: 'greeter' }
const serveSchemas = (host, t, ...schemas) => host.serve(t, { schemas, registry: localRegistry() })

forEachHost((host) => {
  test('a reference calls the methods of an @RpcSchema', async (t) => {
    const { chassis } = caller(t, await serveSchemas(host, t, new Greeter()), { service: { name: 'shop' } })
    const remote = chassis.reference(greeter)
    assert.equal(await remote.greet({ name: 'Zoë' }), 'hello Zoë, from shop')
    assert.deepEqual([await remote.count(), await remote.create({ id: 7 })], [{ total: 3 }, { id: 7 }])
    await assert.rejects(remote.greet({ name: '' }), {
      status: 422,
      data: { message: 'who?', code: 'unprocessable_entity' },
    })
    await assert.rejects(remote.gret({}), { code: 'no_contract', message: /Did you mean "greet"/ })
    await assert.rejects(chassis.reference({ ...greeter, schemaId: 'greter' }).greet({}), /Did you mean "greeter"/)
  })

  test("a reference meets the provider's role checks, with the token that it is given", async (t) => {
    const wipe = { requires: { roles: 'administrator' }, handle: () => 'wiped' }
    const realms = [iniRealm(tempFile(t, 'shiro.ini', '[users]\nadmin = secret, administrator\nmira = secret'))]
    const orders = await host.serve(t, {
      registry: localRegistry(),
      auth: { realms, jwt: { secret: randomUUID() }, urls: { '/scb/management/**': 'anon' } },
      schemas: [defineRpcSchema({ schemaId: 'store', methods: { wipe } })],
    })
    const { chassis, client } = caller(t, orders)
    const store = chassis.reference({ service: 'orders', schemaId: 'store' })
    async function wipeAs(username) {
      const { access_token } = await client.post('cse://orders/auth/login', { body: { username, password: 'secret' } })
      return store.wipe(undefined, { headers: { Authorization: `Bearer ${access_token}` } })
    }
    await assert.rejects(store.wipe(), { status: 401 })
    await assert.rejects(wipeAs('mira'), { status: 403 })
    assert.equal(await wipeAs('admin'), 'wiped')
  })

  test('a reference calls a REST schema by the names of its inputs', async (t) => {
    const rename = {
      method: 'PUT',
      path: '/{id}',
      query: z.object({ notify: z.string() }),
      body: z.object({ title: z.string() }),
      handle: ({ params, query, body }) => [params.id, query.notify, body.title],
    }
    const orders = await serveSchemas(
      host,
      t,
      defineSchema({ schemaId: 'books', path: '/books', operations: { rename } }),
    )
    const books = caller(t, orders).chassis.reference({ service: 'orders', schemaId: 'books' })
    assert.deepEqual(await books.rename({ id: 'a/b', notify: 'all', body: { title: 'Emma' } }), ['a/b', 'all', 'Emma'])
  })

  test('@RpcReference outside `schemas` calls through the chassis of the current request', async (t) => {
    const registry = localRegistry({ orders: (await serveSchemas(host, t, new Greeter())).url })
    const front = new Front()
    for (const name of ['shop', 'kiosk']) {
      const routes = { 'GET /': async () => [await front.welcome()] }
      const { request } = await host.serve(t, { registry, service: { name } }, { routes })
      await request.get('/').expect(200, [`hello guest, from ${name}`])
    }
    await assert.rejects(front.welcome(), { name: 'ConfigError', message: /@RpcReference in Front has no chassis/ })
  })
})

describe('compiled by tsc', () => {
  const file = join(__dirname, 'fixtures/greeter.ts')
  const configFile = join(__dirname, '../../../tsconfig.json')
  const { options } = ts.parseJsonConfigFileContent(
    ts.readConfigFile(configFile, ts.sys.readFile).config,
    ts.sys,
    dirname(configFile),
  )
  const legacy = { experimentalDecorators: true }
  let program

  for (const [mode, flags] of Object.entries({ standard: {}, legacy })) {
    test(`references are typed end to end, with ${mode} decorators`, () => {
      program = ts.createProgram([file], { ...options, ...flags }, undefined, program)
      const problems = program.getSemanticDiagnostics(program.getSourceFile(file))
      assert.deepEqual(
        problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n')),
        [],
      )
    })
  }

  for (const [mode, flags] of Object.entries({
    standard: {},
    'legacy and defined': { ...legacy, useDefineForClassFields: true },
    'legacy and assigned': { ...legacy, useDefineForClassFields: false },
  })) {
    test(`@RpcReference calls through the chassis whose schemas hold the object, with ${mode} fields`, async (t) => {
      const compiled = {}
      const code = ts.transpile(readFileSync(file, 'utf8'), { target: 'es2022', module: 'commonjs', ...flags })
      new Function('exports', 'require', code)(compiled, require)
      const orders = await serveSchemas(hosts[0], t, new compiled.Greeter())
      const fronts = ['shop', 'kiosk'].map((name) => {
        const front = new compiled.Front()
        caller(t, orders, { schemas: [front], service: { name } })
        return front
      })
      assert.deepEqual(await Promise.all(fronts.map((front) => front.welcome())), [
        'hello guest, from shop',
        'hello guest, from kiosk',
      ])
    })
  }

  test('outside `schemas`, legacy decorators with defined fields fill a field that is only declared', async (t) => {
    const source = `import { RpcReference } from 'combware'
      export class Front { @RpcReference(${JSON.stringify(greeter)}) declare readonly greeter: unknown }`
    const flags = { ...legacy, useDefineForClassFields: true, target: 'es2022', module: 'commonjs' }
    const compiled = {}
    new Function('exports', 'require', ts.transpile(source, flags))(compiled, require)
    const front = new compiled.Front()
    const orders = await serveSchemas(hosts[0], t, new Greeter())
    const { request } = await hosts[0].serve(
      t,
      { registry: localRegistry({ orders: orders.url }) },
      { routes: { 'GET /go': () => front.greeter.count() } },
    )
    await request.get('/go').expect(200, { total: 3 })
  })
})

const swagger = `
swagger: "2.0"
host: elsewhere.invalid
basePath: /shop/
parameters:
  Tenant: { name: X-Tenant, in: header, type: string }
paths:
  /items/{id}:
    parameters: [{ name: id, in: path, type: string }]
    put:
      operationId: update
      parameters:
        - $ref: "#/parameters/Tenant"
        - { name: tag, in: query, type: array, collectionFormat: multi }
        - { name: sizes, in: query, type: array }
        - { name: item, in: body }
  /login:
    post: { operationId: login, parameters: [{ name: user, in: formData, type: string }] }
  /photo:
    post: { operationId: upload, consumes: [multipart/form-data], parameters: [{ name: file, in: formData, type: file }] }
  /Hello/add:
    post: { operationId: add, parameters: [{ name: addBody, in: body }] }
`

const openApi = `
openapi: 3.0.1
servers: [{ url: "https://elsewhere.invalid/shop" }]
components:
  schemas:
    Login: { properties: { user: { type: string } } }
paths:
  "/items/{id:[a-z ]{1,9}}":
    put:
      operationId: update
      parameters:
        - { name: id, in: path }
        - { name: X-Tenant, in: header }
        - { name: tag, in: query }
        - { name: sizes, in: query, explode: false }
      requestBody: { x-name: item, content: { application/json: {} } }
  /login:
    post:
      operationId: login
      requestBody: { content: { application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/Login" } } } }
  /photo:
    post:
      operationId: upload
      requestBody: { content: { multipart/form-data: { schema: { properties: { file: {} } } } } }
  /Hello/add:
    post: { operationId: add, requestBody: { content: { application/json: {} } } }
`

describe('contracts', () => {
  const contents = '/scb/management/schema/contents'
  const urlsOf = ({ seen }) => seen.map(({ url }) => url)

  /** A caller whose registry holds what `contractOf` gives. */
  function registered(t, { url }, contractOf, options = {}, versions = ['1']) {
    const listed = localRegistry({ orders: versions.map((version) => ({ endpoint: url, version })) })
    const registry = { link: (context) => ({ ...listed.link(context), contractOf }) }
    return caller(t, [], { registry, ...options }).chassis
  }

  for (const [format, text] of Object.entries({ 'Swagger 2.0': swagger, 'OpenAPI 3': openApi })) {
    test(`${format} in the registry puts each argument in its place`, async (t) => {
      const orders = await provider(t)
      const remote = registered(t, orders, async () => text).reference(greeter)
      await remote.update({ id: 'a b', 'X-Tenant': 7, tag: ['x', 'y'], sizes: [1, 2], item: { n: 1 } })
      await remote.login({ user: 'mira & co' })
      await remote.add({ a: 1, b: 2 })
      await remote.upload({ file: new Blob(['pixels']) })
      assert.deepEqual(
        orders.seen.slice(0, 3).map(({ method, url, body }) => [method, url, body]),
        [
          ['PUT', '/shop/items/a%20b?tag=x&tag=y&sizes=1%2C2', '{"n":1}'],
          ['POST', '/shop/login', 'user=mira%20%26%20co'],
          ['POST', '/shop/Hello/add', '{"a":1,"b":2}'],
        ],
      )
      assert.equal(orders.seen[0].headers['x-tenant'], '7')
      assert.match(orders.seen[3].body, /name="file".*pixels/s)
      for (const input of [{ id: 'a', itme: {} }, { id: '..' }, {}, 'a'])
        await assert.rejects(remote.update(input), TypeError)
      assert.equal(orders.seen.length, 4)
    })
  }

  test('that of the highest version allowed is used', async (t) => {
    const orders = await provider(t)
    const chassis = registered(t, orders, async (_service, { version }) => swagger.replace('shop', version), {}, [
      '1.9',
      '1.10',
      '1.2',
    ])
    await chassis.reference(greeter).add({})
    await chassis.reference({ ...greeter, version: '1.0-1.10' }).add({})
    assert.deepEqual(urlsOf(orders), ['/1.10/Hello/add', '/1.9/Hello/add'])
  })

  test('the provider is asked when the registry fails: once for all callers, and again after a failure', async (t) => {
    const answers = [withStatus(403), () => ({ greeter: '{ not yaml' }), () => ({ greeter: openApi })]
    const orders = await provider(t, (req, res) => (req.url === contents ? answers.shift()(req, res) : 'ok'))
    const remote = registered(t, orders, () => Promise.reject(new Error('down'))).reference(greeter)
    await assert.rejects(remote.add({}), { code: 'no_contract', message: /answered 403/ })
    await assert.rejects(remote.add({}), { code: 'no_contract', message: /cannot be read/ })
    assert.deepEqual(await Promise.all([remote.add({}), remote.add({})]), ['ok', 'ok'])
    await remote.add({})
    assert.equal(urlsOf(orders).filter((url) => url === contents).length, 3)
  })

  test('a method that the provider has gained is found, without a request for every miss', async (t) => {
    t.mock.timers.enable({ apis: ['Date'] })
    const texts = [swagger, swagger.replace('operationId: add', 'operationId: sum')]
    const remote = registered(t, await provider(t), async () => texts.shift()).reference(greeter)
    await assert.rejects(remote.sum({}), { code: 'no_contract' })
    await assert.rejects(remote.sum({}), { code: 'no_contract' })
    t.mock.timers.tick(5000)
    assert.equal(await remote.sum({}), 'ok')
  })

  test('the deadline and the fallback cover the wait for one', async (t) => {
    const { chassis } = caller(t, await provider(t, neverAnswer), {
      consumer: { fallback: ({ code }, call) => [code, call.operationId] },
    })
    await chassis.start()
    assert.deepEqual(await chassis.reference({ ...greeter, timeout: 20 }).add({}), ['timeout', 'add'])
  })

  test('a method is retried only when it is named as idempotent', async (t) => {
    const orders = await provider(t, withStatus(503))
    const chassis = registered(t, orders, async () => swagger, { consumer: { retry: { onNext: 1, delay: 0 } } })
    const remote = chassis.reference({ ...greeter, idempotent: ['add'] })
    await assert.rejects(remote.login({ user: 'a' }), { status: 503 })
    await assert.rejects(remote.add({}), { status: 503 })
    assert.deepEqual(urlsOf(orders), ['/shop/login', '/shop/Hello/add', '/shop/Hello/add'])
  })

  test('the keys of microservice.yaml reach down to a schema and an operation', async (t) => {
    const yaml = 'servicecomb.request.orders: { timeout: 11, greeter.timeout: 12, greeter.add.timeout: 13 }'
    const remote = registered(t, await provider(t, neverAnswer), async () => swagger, { yaml }).reference(greeter)
    await assert.rejects(remote.add({}), /orders.greeter.add did not answer within 13 ms/)
    await assert.rejects(remote.login({}), /within 12 ms/)
  })
})

test('a proxy can be awaited, logged and serialised without a call', async () => {
  const remote = createChassis({}).reference(greeter)
  assert.equal(await Promise.resolve(remote), remote)
  assert.deepEqual(
    [remote.then, JSON.stringify(remote), inspect(remote), String(remote)],
    [undefined, '{}', inspect(new Proxy({}, {})), '[object Object]'],
  )
})

test('a mistake in a reference is named at once', () => {
  assert.throws(() => createChassis({}).reference({ service: 'orders' }), /reference.schemaId/)
  assert.throws(() => RpcReference({ ...greeter, service: 'cse://orders' }), /@RpcReference.service/)
  assert.throws(() => RpcReference({ ...greeter, timeout: 0 }), /@RpcReference.timeout: every call needs a deadline/)
  assert.throws(() => RpcReference(greeter)(() => {}, { kind: 'method' }), /goes on a field/)
})
