import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis, defineRpcSchema, defineSchema, Get, Post, RestSchema, Rpc } from 'combware'
import { z } from 'zod'
import { hosts } from '../../support/hosts'
import { authFor, bearerOf, schemaOf } from '../../support/schemas'

const handle = () => 1
const refuses = (make, message) => assert.throws(make, { name: 'ConfigError', message })

test('a rule that is misspelt, empty or contradictory stops the start', () => {
  for (const [requires, message] of [
    [{ role: 'admin' }, /requires.role is not an option. Did you mean "roles"/],
    [{ roles: undefined, authentication: true }, /requires.roles: expected a name/],
    [{ roles: [] }, /requires.roles: expected a name/],
    [{ permissions: [' '] }, /requires.permissions: expected a name/],
    [{ roles: 'a', logical: 'any' }, /requires.logical/],
    [{ public: 'false' }, /requires.public: expected true or false/],
    [{ public: true, roles: 'a' }, /roles and public contradict/],
    [{}, /demands nothing/],
    ['admin', /requires: expected an object/],
  ]) {
    refuses(() => schemaOf({ 'GET /': { requires, handle } }), message)
    refuses(() => defineSchema({ schemaId: 'a', requires, operations: {} }), message)
    refuses(() => defineRpcSchema({ schemaId: 'a', methods: { a: { requires, handle } } }), message)
  }
  refuses(() => schemaOf({ 'GET /': { require: { roles: 'a' }, handle } }), /Did you mean "requires"/)
  refuses(() => Get('/', { requires: { roles: 'a' } }), /requires is not an option/)
  refuses(() => RestSchema({ schemaId: 'a', requires: { roles: 'a' } }), /requires is not an option/)
})

test("an operation's rule replaces its schema's of the same kind, kinds add up, and public lifts", async (t) => {
  const accounts = {
    clerk: { roles: ['clerk'] },
    auditor: { roles: ['auditor'], permissions: ['books:read'] },
    both: { roles: ['clerk'], permissions: ['books:read'] },
  }
  const operation = (path, requires) => ({ method: 'GET', path, requires, handle })
  const schema = defineSchema({
    schemaId: 'books',
    requires: { roles: 'clerk' },
    operations: {
      inherits: operation('/inherits'),
      replaces: operation('/replaces', { roles: ['auditor', 'owner'], logical: 'or' }),
      adds: operation('/adds', { permissions: 'books:read' }),
      lifts: operation('/lifts', { public: true }),
    },
  })
  const { request } = await hosts[1].serve(t, { schemas: [schema], auth: authFor(accounts) })
  for (const [username, statuses] of Object.entries({
    clerk: [200, 403, 403],
    auditor: [403, 200, 403],
    both: [200, 403, 200],
  })) {
    const bearer = await bearerOf(request, username)
    const status = async (path) => (await request.get(path).set(bearer)).status
    assert.deepEqual(await Promise.all(['/inherits', '/replaces', '/adds'].map(status)), statuses, username)
  }
  await request.get('/lifts').expect(200)
})

test('other mistakes in a schema name the mend', () => {
  @RestSchema({ schemaId: 'empty' })
  class Empty {}

  @RestSchema({ schemaId: 'mixed' })
  class Mixed {
    @Rpc() call() {}
  }

  const one = () => schemaOf({ 'GET /': handle })
  for (const [schemas, message] of [
    [[Empty], /schemas\[0\] is a class. Give an instance: new .*Empty\(\)/],
    [[one(), {}], /schemas\[1\] is no schema/],
    [[new Empty()], /empty has no operation/],
    [[new Mixed()], /mixed.call: @Rpc goes with @RpcSchema/],
    [[one(), one()], /two have the schemaId test/],
    [[schemaOf({ 'GET /': { body: z.object({}), handle } })], /GET request has no body/],
    [one(), /schemas: expected a list/],
  ]) {
    refuses(() => createChassis({ schemas }), message)
  }
  refuses(() => schemaOf({ 'get /': handle }), /test.op0.method: expected one of "GET"/)
  refuses(() => schemaOf({ 'GET /': { query: { id: z.string() }, handle } }), /query: expected a Standard Schema/)
  refuses(() => schemaOf({ 'GET /': { status: 404, handle } }), /status from 200 to 399/)
  refuses(() => schemaOf({ 'GET /': { produces: 'csv', handle } }), /a media type such as/)
  refuses(() => createChassis({ invokeExtensions: [{ beforeMethodInvok() {} }] }), /Did you mean "beforeMethodInvoke"/)
})

test('a decorator in the wrong place is refused', () => {
  refuses(
    () =>
      class {
        @Get() static find() {}
        run() {}
      },
    /only a public instance method/,
  )
  refuses(
    () =>
      class {
        @Get() find = () => {}
      },
    /only a public instance method/,
  )
  refuses(
    () =>
      class {
        @Get() @Post() find() {}
      },
    /a method takes one route/,
  )
  refuses(
    () =>
      class {
        @Get find() {}
      },
    /@Get takes a path first/,
  )
  refuses(
    () =>
      class {
        @Rpc find() {}
      },
    /Write @Rpc\(\)/,
  )
})
