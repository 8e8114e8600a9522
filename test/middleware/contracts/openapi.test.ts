import assert from 'node:assert/strict'
import { test } from 'node:test'
import SwaggerParser from '@apidevtools/swagger-parser'
import { toJsonSchema, toStandardJsonSchema } from '@valibot/to-json-schema'
import { createChassis } from 'combware'
import * as v from 'valibot'
import { forEachHost, hosts } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { authFor, schemaOf } from '../../support/schemas'
import { shop } from './shop'

const handle = () => 1
const jsonOf = ({ content }) => content['application/json'].schema
/** Validates the document, and resolves its references. */
const checked = (options) => SwaggerParser.validate(createChassis({ logger: memoryLogger(), ...options }).openapi())

const auth = authFor({ mira: {} })

test('the document is valid, and says what the validators say', async () => {
  const { paths, info } = await checked({ schemas: shop, service: { name: 'shop', version: '1.2.3' } })
  assert.deepEqual(info, { title: 'shop', version: '1.2.3' })

  const { get: list, post: create } = paths['/orders']
  assert.deepEqual([list.operationId, list.summary, list.security], ['orders.list', 'List orders', undefined])
  assert.deepEqual(
    list.parameters.map((each) => [each.in, each.name, each.required, each.schema.type]),
    [
      ['query', 'limit', false, 'integer'],
      ['query', 'tag', true, 'array'],
      ['header', 'x-shop', true, 'string'],
    ],
  )
  assert.deepEqual(jsonOf(create.requestBody).properties.total.required, ['cents', 'rate'])
  assert.deepEqual(Object.keys(create.responses), ['201', '400', 'default'])

  const remove = paths['/orders/{id}'].delete
  assert.deepEqual([remove.parameters[0].schema.format, remove.responses[204]], ['uuid', { description: 'Success' }])
  const category = jsonOf(paths['/orders/{id}/category'].put.requestBody)
  assert.equal(category.properties.children.items, category)
  const [fields, files] = paths['/orders/{id}/files'].post.requestBody.content['multipart/form-data'].schema.allOf
  assert.deepEqual([fields.required, files.properties.scan.format], [['title'], 'binary'])
  assert.equal(paths['/orders/{id}/files/{path}'].get.responses[200].content['application/pdf'].schema.format, 'binary')
})

test('a validator without JSON Schema is any value, with one warning, unless the hook converts it', async () => {
  const body = v.object({ name: v.string() })
  const schemas = [
    schemaOf({ 'POST /bare': { body, handle }, 'POST /own': { body: toStandardJsonSchema(body), handle } }),
  ]
  const required = ({ paths }) => ['/bare', '/own'].map((path) => jsonOf(paths[path].post.requestBody).required)

  const logger = memoryLogger()
  const chassis = createChassis({ schemas, logger })
  for (const document of [chassis.openapi(), chassis.openapi()])
    assert.deepEqual(required(document), [undefined, ['name']])
  assert.equal(logger.warnings.length, 1)
  assert.match(logger.warnings[0].message, /test.op0.body has no JSON Schema.*openapi.toJsonSchema/)

  const openapi = { toJsonSchema: (validator) => toJsonSchema(validator) }
  assert.deepEqual(required(await checked({ schemas, openapi })), [['name'], ['name']])
})

test('with auth it has the login routes, and who may call what', async () => {
  const schema = schemaOf({
    'GET /open': { requires: { public: true }, handle },
    'GET /plain': handle,
    'GET /admin/books': { requires: { permissions: 'books:read' }, handle },
  })
  const urls = { '/admin/**': 'authc, roles[administrator]' }
  const { paths, components } = await checked({
    schemas: [schema],
    auth: { ...auth, urls },
    health: true,
    openapi: true,
  })
  const access = (operation) => [operation.security, operation['x-roles'], operation['x-permissions']]
  const login = [{ bearerAuth: [] }]
  assert.deepEqual(access(paths['/open'].get), [[], undefined, undefined])
  assert.deepEqual(access(paths['/plain'].get), [login, undefined, undefined])
  assert.deepEqual(access(paths['/admin/books'].get), [login, ['administrator'], ['books:read']])
  assert.deepEqual(access(paths['/auth/login'].post), [[], undefined, undefined])
  assert.deepEqual(jsonOf(paths['/auth/login'].post.requestBody).required, ['username', 'password'])
  assert.deepEqual(jsonOf(paths['/auth/refresh'].post.requestBody).required, ['refresh_token'])
  assert.deepEqual(paths['/auth/logout'].post.security, [...login, {}])
  assert.equal(components.securitySchemes.bearerAuth.scheme, 'bearer')
  assert.deepEqual([paths['/health/live'], paths['/openapi.json']], [undefined, undefined])
})

test('the login routes answer as the document says', async (t) => {
  const { request, chassis } = await hosts[1].serve(t, { auth })
  const { paths } = chassis.openapi()
  const agrees = ({ responses }, { status, body }) => {
    const described = responses[status].content ? Object.keys(jsonOf(responses[status]).properties) : []
    assert.deepEqual(Object.keys(body).sort(), described.sort())
  }
  const login = await request.post('/auth/login').send({ username: 'mira', password: 'pw' })
  const bearer = { Authorization: `Bearer ${login.body.access_token}` }
  agrees(paths['/auth/login'].post, login)
  agrees(paths['/auth/me'].get, await request.get('/auth/me').set(bearer))
  agrees(paths['/auth/refresh'].post, await request.post('/auth/refresh').send(login.body))
  agrees(paths['/auth/logout'].post, await request.post('/auth/logout').set(bearer))
})

forEachHost((host) => {
  test('it is served only when asked for, and needs a login unless it is opened', async (t) => {
    const get = async (options, path = '/openapi.json') =>
      (await host.serve(t, { schemas: shop, ...options })).request.get(path)
    assert.equal((await get({})).status, 404)
    assert.equal((await get({ openapi: { path: false } })).status, 404)
    assert.equal((await get({ openapi: true })).body.paths['/orders'].get.operationId, 'orders.list')
    assert.equal((await get({ openapi: true, auth })).status, 401)
    const opened = await get(
      { openapi: { path: '/api.json', title: 'Shop', requires: { public: true } }, auth },
      '/api.json',
    )
    assert.equal(opened.body.info.title, 'Shop')
  })
})

test('the served document names the mount point', async (t) => {
  const { request } = await hosts[3].serve(t, { openapi: true }, { mount: '/v1' })
  assert.deepEqual((await request.get('/v1/openapi.json')).body.servers, [{ url: '/v1' }])
})

test('a mistake in the options stops the start', () => {
  assert.throws(() => createChassis({ openapi: { titel: 'x' } }), /openapi.titel is not an option/)
  assert.throws(() => createChassis({ openapi: { requires: { role: 'a' } } }), /openapi.requires.role is not an option/)
  assert.throws(() => createChassis({ openapi: { path: 'api.json' } }), /openapi.path: expected a path/)
})
