import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { type ChassisOptions, createChassis, defineSchema, InvocationException, Rpc, RpcSchema } from 'combware'
import { toKoa } from 'combware/koa'
import Koa from 'koa'
import { z } from 'zod'
import { memoryLogger } from '../support/memory-logger'

const order = z.object({ item: z.string(), quantity: z.int().positive(), notes: z.array(z.string()).nullish() })
const doubled = (given: z.infer<typeof order>) => ({ ...given, quantity: given.quantity * 2 })
const refusal = (status: number) => new InvocationException(status, { message: 'refused by Node' })

/** The twin of interop.Greeter. */
@RpcSchema({ schemaId: 'greeter' })
export class NodeGreeter {
  @Rpc()
  ping() {
    return 'pong'
  }

  @Rpc({ body: z.object({ name: z.string() }), returns: z.string() })
  hello({ name }: { name: string }) {
    return `Hello, ${name}`
  }

  @Rpc({ body: z.object({ left: z.int(), right: z.int() }), returns: z.int() })
  add({ left, right }: { left: number; right: number }) {
    return left + right
  }

  @Rpc({ body: order, bodyName: 'order', returns: order })
  twice(given: z.infer<typeof order>) {
    return doubled(given)
  }

  @Rpc({ body: z.object({ key: z.string() }) })
  contextValue({ key }: { key: string }, invocation?) {
    return invocation.context[key]
  }

  @Rpc({ body: z.object({ status: z.int() }) })
  fail({ status }: { status: number }) {
    throw refusal(status)
  }
}

const orders = defineSchema({
  schemaId: 'orders',
  path: '/orders',
  operations: {
    label: {
      method: 'GET',
      path: '/label/{item}',
      query: z.object({ quantity: z.coerce.number().int() }),
      handle: ({ params, query }) => `${query.quantity} x ${params.item}`,
    },
    twice: { method: 'POST', path: '/twice', body: order, returns: order, handle: ({ body }) => doubled(body) },
    unchecked: { method: 'PUT', path: '/unchecked', handle: ({ body }) => body },
    discard: { method: 'DELETE', path: '/{item}', handle() {} },
    contextValue: { method: 'GET', path: '/context/{key}', handle: ({ params, context }) => context[params.key] },
    fail: {
      method: 'GET',
      path: '/fail/{status}',
      handle({ params }) {
        throw refusal(Number(params.status))
      },
    },
  },
})

/** Shapes that Swagger 2.0 has no words for. One contract that Java cannot load spoils the whole service. */
const tree = z.object({
  name: z.string(),
  get children() {
    return z.array(tree)
  },
})
const mixed = z.object({
  either: z.union([z.string(), z.number()]),
  kind: z.enum(['a-b', '1']),
  counts: z.record(z.string(), z.int()),
  pair: z.tuple([z.string(), z.boolean()]),
  when: z.iso.datetime().nullable(),
  nested: z.array(z.array(z.object({ id: z.uuid() }))),
})
const shapes = defineSchema({
  schemaId: 'shapes',
  path: '/shapes',
  operations: {
    tree: { method: 'POST', path: '/tree', body: tree, returns: tree, handle: ({ body }) => body },
    mixed: { method: 'POST', path: '/mixed', body: mixed, returns: z.array(mixed), handle: ({ body }) => [body] },
    tags: {
      method: 'GET',
      query: z.object({ tag: z.array(z.string()) }),
      headers: z.object({ 'x-tenant': z.string().optional() }),
      handle: ({ query }) => query.tag.join('+'),
    },
    csv: { method: 'GET', path: '/csv', produces: 'text/csv', handle: () => 'a,b' },
    text: { method: 'GET', path: '/text', produces: 'text/plain', handle: () => 'plain é' },
    upload: { method: 'POST', path: '/upload', consumes: 'multipart/form-data', handle: ({ files }) => files.length },
  },
})

/** Runs the service `node-peer` on loopback. */
export async function startNodePeer(application: string, registry: ChassisOptions['registry']) {
  const chassis = createChassis({
    logger: memoryLogger(),
    service: { application, name: 'node-peer', version: '1.0.0' },
    registry,
    schemas: [orders, shapes, new NodeGreeter()],
  })
  const server = createServer(new Koa().use(toKoa(chassis)).callback())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  await chassis.start(server)
  return { chassis, port: (server.address() as AddressInfo).port }
}
