import { defineRpcSchema, defineSchema } from 'combware'
import { z } from 'zod'

const handle = () => undefined
const Money = z.object({ cents: z.int(), rate: z.number() }).meta({ id: 'Money' })
const Category = z.object({
  name: z.string(),
  get children() {
    return z.array(Category)
  },
})
const Order = z.object({
  total: Money,
  note: z.string().nullable().optional(),
  email: z.email(),
  placed: z.coerce.date(),
  payment: z.union([z.object({ card: z.string() }), z.literal('cash')]),
  pair: z.tuple([z.string(), z.number()]),
})

/** Schemas with the shapes that contracts find hard: references, recursion, unions, forms and downloads. */
export const shop = [
  defineSchema({
    schemaId: 'orders',
    path: '/orders',
    operations: {
      list: {
        method: 'GET',
        summary: 'List orders',
        query: z.object({ limit: z.coerce.number().int().default(20), tag: z.array(z.string()) }),
        headers: z.object({ 'x-shop': z.string(), authorization: z.string() }),
        returns: z.array(Order),
        handle,
      },
      create: { method: 'POST', status: 201, body: Order, bodyName: 'order', handle },
      remove: { method: 'DELETE', path: '/:id', params: z.object({ id: z.uuid() }), status: 204, handle },
      categorise: { method: 'PUT', path: '/{id}/category', body: Category, returns: Category, handle },
      attach: { method: 'POST', path: '/{id}/files', body: z.object({ title: z.string() }), files: ['scan'], handle },
      fetch: { method: 'GET', path: '/{id}/files/{path:.+}', produces: 'application/pdf', handle },
    },
  }),
  defineRpcSchema({
    schemaId: 'hello',
    path: '/HelloImpl',
    methods: {
      greet: { body: z.object({ name: z.string() }).and(z.object({ loud: z.boolean() })), returns: z.string(), handle },
      add: { args: ['a', 'b'], handle },
      any: { handle },
    },
  }),
]
