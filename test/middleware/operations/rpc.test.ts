import { test } from 'node:test'
import { defineRpcSchema, RequiresRoles, Rpc, RpcSchema } from 'combware'
import { z } from 'zod'
import { forEachHost } from '../../support/hosts'
import { authFor, bearerOf } from '../../support/schemas'

@RpcSchema({ schemaId: 'hello' })
class HelloImpl {
  private readonly greeting = 'hello'

  @Rpc({ body: z.object({ name: z.string() }) })
  greet({ name }, { context }) {
    return `${this.greeting} ${name} ${context.mood}`
  }

  @Rpc()
  echo(input) {
    return input
  }

  unmarked() {}
}

@RpcSchema({ schemaId: 'vault' })
class Vault {
  @RequiresRoles('keeper')
  @Rpc({ body: z.object({ code: z.number() }) })
  open({ code }) {
    return code
  }

  @Rpc()
  @RequiresRoles('keeper')
  shut({ code }) {
    return code
  }
}

const sums = { methods: { add: { handle: ({ a, b }) => a + b } } }

forEachHost((host) => {
  test('marked methods are served at POST /{ClassName}/{method}, with bare JSON results', async (t) => {
    const { request } = await host.serve(t, { schemas: [new HelloImpl()] })
    const greet = () => request.post('/HelloImpl/greet').set('x-cse-context', '{"mood":"warmly"}')
    await greet().send({ name: 'mira' }).expect(200, '"hello mira warmly"')
    await greet()
      .send({})
      .expect(400, /body\.name/)
    await request.post('/HelloImpl/unmarked').expect(404)
    await request.get('/HelloImpl/greet').expect(405)
  })

  test('the arguments are one JSON object, and an empty one when there is no body', async (t) => {
    const { request } = await host.serve(t, { schemas: [new HelloImpl()] })
    const echo = () => request.post('/HelloImpl/echo')
    await echo().expect(200, {})
    await echo().type('json').send('null').expect(200, {})
    await echo()
      .send([1])
      .expect(400, /must be one JSON object/)
    await echo().send('a=1').expect(415)
  })

  test('role decorators hold above or below @Rpc, and decide before the body is looked at', async (t) => {
    const auth = authFor({ mira: { roles: ['keeper'] }, tom: {} })
    const { request } = await host.serve(t, { schemas: [new Vault()], auth })
    const [mira, tom] = [await bearerOf(request, 'mira'), await bearerOf(request, 'tom')]
    for (const path of ['/Vault/open', '/Vault/shut']) {
      await request.post(path).type('json').send('{').expect(401)
      await request.post(path).set(tom).type('json').send('{').expect(403)
      await request.post(path).set(mira).send({ code: 7 }).expect(200, '7')
    }
  })

  test('the plain form is served under its schemaId, or under its path', async (t) => {
    const schemas = [
      defineRpcSchema({ schemaId: 'sums', ...sums }),
      defineRpcSchema({ schemaId: 'b', path: '/B', ...sums }),
    ]
    const { request } = await host.serve(t, { schemas })
    for (const path of ['/sums/add', '/B/add']) await request.post(path).send({ a: 1, b: 2 }).expect(200, '3')
  })
})
