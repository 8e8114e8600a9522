import { test } from 'node:test'
import { defineSchema, Get, RestSchema, Rpc, RpcSchema } from 'combware'
import { forEachHost } from '../../support/hosts'

@RestSchema({ schemaId: 'orders', path: '/orders' })
class Orders {
  @Get('/{id}')
  find({ params }) {
    return params
  }
}

@RpcSchema({ schemaId: 'hello' })
class Hello {
  @Rpc()
  greet({ name }) {
    return `hello ${name}`
  }
}

forEachHost((host) => {
  test('serves decorated and defined schemas', async (t) => {
    const files = defineSchema({
      schemaId: 'files',
      operations: { read: { method: 'GET', path: '/files/:owner/{path:.+}', handle: ({ params }) => params } },
    })
    const { request } = await host.serve(t, { schemas: [new Orders(), new Hello(), files] })
    await request.get('/orders/a%2Fb/').expect(200, { id: 'a/b' })
    await request.get('/files/mira/a/b').expect(200, { owner: 'mira', path: 'a/b' })
    await request.post('/Hello/greet').send({ name: 'mira' }).expect(200, '"hello mira"')
    await request.put('/orders/1').expect(405).expect('Allow', 'GET, HEAD')
  })
})
