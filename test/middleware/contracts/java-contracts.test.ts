import assert from 'node:assert/strict'
import { test } from 'node:test'
import SwaggerParser from '@apidevtools/swagger-parser'
import { loadConfig } from 'combware'
import { hosts } from '../../support/hosts'
import { tempFile } from '../../support/temp-files'
import { shop } from './shop'

/** The contracts as Java gets them: 2.8 from the registry, 3.x from the instance. */
async function contractsOf(t, options = {}) {
  let swagger2
  const register = ({ contracts }) => {
    swagger2 = contracts
  }
  const registry = { link: () => ({ register }) }
  const { chassis, server, request } = await hosts[1].serve(t, { schemas: shop, registry, ...options })
  await chassis.start(server)
  const { body: openapi3 } = await request.post('/scb/management/schema/contents').expect(200)
  const parsed = (texts) => Object.fromEntries(Object.entries(texts).map(([id, text]) => [id, JSON.parse(text)]))
  return { swagger2: parsed(swagger2), openapi3: parsed(openapi3) }
}

test("each of the user's schemas is valid in both formats, and has nothing that Java cannot load", async (t) => {
  for (const contracts of Object.values(await contractsOf(t))) {
    assert.deepEqual(Object.keys(contracts), ['orders', 'hello'])
    for (const contract of Object.values(contracts)) {
      assert.doesNotMatch(JSON.stringify(contract), /allOf|anyOf|oneOf|\$ref|"null"|"default"|"email"}|uuid/)
      await SwaggerParser.validate(contract)
    }
  }
})

test('Swagger 2.0 names every argument, and marks files', async (t) => {
  const { orders, hello } = (await contractsOf(t)).swagger2
  assert.deepEqual([orders.basePath, hello.basePath], ['/orders', '/HelloImpl'])
  const argumentsOf = (name) => Object.keys(hello.paths[`/${name}`].post.parameters[0].schema.properties ?? {})
  assert.deepEqual(['greet', 'add', 'any'].map(argumentsOf), [['name', 'loud'], ['a', 'b'], []])
  assert.deepEqual(hello.paths['/greet'].post.responses[200].schema, { type: 'string' })

  const { get: list, post: create } = orders.paths['/']
  assert.deepEqual(list.parameters.slice(0, 2), [
    { name: 'limit', in: 'query', required: false, type: 'integer', format: 'int64' },
    { name: 'tag', in: 'query', required: true, type: 'array', items: { type: 'string' }, collectionFormat: 'multi' },
  ])
  const [{ name, schema }] = create.parameters
  assert.deepEqual(
    [name, schema.properties.note, schema.properties.payment],
    ['order', { type: 'string' }, { type: 'object' }],
  )
  const upload = orders.paths['/{id}/files'].post.parameters.map((each) => `${each.in} ${each.name} ${each.type}`)
  assert.deepEqual(upload, ['path id string', 'formData title string', 'formData scan file'])
  assert.deepEqual(orders.paths['/{id}/files/{path}'].get.responses[200].schema, { type: 'file' })
})

test('OpenAPI 3 has the base path as its server, and a name on each body', async (t) => {
  const { orders, hello } = (await contractsOf(t)).openapi3
  assert.deepEqual(hello.servers, [{ url: '/HelloImpl' }])
  assert.equal(hello.paths['/any'].post.requestBody['x-name'], 'body')
  assert.equal(orders.paths['/'].post.requestBody['x-name'], 'order')
})

test("the dispatcher's prefix is part of the base path", async (t) => {
  const config = loadConfig(tempFile(t, 'microservice.yaml', 'servicecomb.http.dispatcher.rest.pattern: /api/(.*)'))
  assert.equal((await contractsOf(t, { config })).swagger2.orders.basePath, '/api/orders')
})
