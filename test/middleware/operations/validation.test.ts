import assert from 'node:assert/strict'
import { test } from 'node:test'
import { InvocationException, reply } from 'combware'
import * as v from 'valibot'
import { z } from 'zod'
import { forEachHost } from '../../support/hosts'
import { schemaOf } from '../../support/schemas'

const order = {
  params: z.object({ id: z.coerce.number() }),
  query: z.object({ tag: z.array(z.string()).default([]), dry: z.stringbool().optional() }),
  headers: z.object({ 'x-shop': z.string().toUpperCase().default('MAIN') }),
  body: v.objectAsync({
    lines: v.array(v.object({ count: v.number('must be a number') })),
    coupon: v.optionalAsync(
      v.pipeAsync(
        v.string(),
        v.checkAsync(async (code) => code === 'ok', 'is spent'),
      ),
    ),
  }),
  handle: ({ params, query, headers, body }) => ({ params, query, body, headers: [headers['x-shop'], headers.via] }),
}

forEachHost((host) => {
  const serve = (t, routes, options = {}) => host.serve(t, { schemas: [schemaOf(routes)], ...options })

  test("an operation gets the validators' output", async (t) => {
    const { request } = await serve(t, { 'PUT /{id}': order })
    await request
      .put('/7?tag=a&dry=yes&other=1')
      .set({ 'x-shop': 'north', via: 'kept' })
      .send({ lines: [], coupon: 'ok', admin: true })
      .expect(200, {
        params: { id: 7 },
        query: { tag: ['a'], dry: true },
        body: { lines: [], coupon: 'ok' },
        headers: ['NORTH', 'kept'],
      })
  })

  test('a miss is 400 and names the fields', async (t) => {
    const { request } = await serve(t, { 'PUT /{id}': order })
    const fields = async (call) => (await call.expect(400)).body.issues.map(({ field }) => field)
    assert.deepEqual(await fields(request.put('/x?dry=maybe').send({ lines: [] })), ['params.id', 'query.dry'])
    assert.deepEqual(await fields(request.put('/7')), ['body'])
    await request
      .put('/7')
      .send({ lines: [{ count: '1' }], coupon: 'old' })
      .expect(400, {
        code: 'validation_failed',
        message: 'body.lines.0.count: must be a number; body.coupon: is spent',
        issues: [
          { field: 'body.lines.0.count', message: 'must be a number' },
          { field: 'body.coupon', message: 'is spent' },
        ],
      })
  })

  test('the answer to a body that misses everywhere stays small', async (t) => {
    const { request } = await serve(t, { 'POST /': { body: v.array(v.number()), handle() {} } })
    const { body, text } = await request
      .post('/')
      .send(Array(500).fill('x'.repeat(1000)))
      .expect(400)
    assert.equal(body.issues.length, 20)
    assert.ok(text.length < 8000)
  })

  test('one value of a form field becomes a list where the validator wants one, but never in JSON', async (t) => {
    const { request } = await serve(t, {
      'POST /': { body: z.object({ a: z.array(z.string()) }), handle: (i) => i.body },
    })
    await request
      .post('/')
      .send('a=1')
      .expect(200, { a: ['1'] })
    await request.post('/').send({ a: '1' }).expect(400)
  })

  test('returns strips what it does not know, and a miss is a 500 whose log has no data', async (t) => {
    const returns = z.object({ name: z.string() })
    const { request, logger } = await serve(t, {
      'GET /user': { returns, handle: async () => ({ name: 'mira', passwordHash: 'secret' }) },
      'GET /broken': { returns: v.object({ name: v.number() }), handle: () => ({ name: 'secret' }) },
      'GET /moved': { returns, handle: () => reply(303, undefined, { Location: '/user' }) },
    })
    await request.get('/user').expect(200, { name: 'mira' })
    await request.get('/moved').expect(303)
    await request.get('/broken').expect(500)
    assert.equal(logger.errors[0].err.message, 'test.op1 returned what its "returns" validator refuses, at result.name')
  })

  test('invoke extensions run in order after validation, and can refuse', async (t) => {
    const seen = []
    const invokeExtensions = [
      {
        order: 2,
        async beforeMethodInvoke({ params }) {
          if (params.id === 13) throw new InvocationException(409)
          seen.push('second')
        },
      },
      { order: 1, beforeMethodInvoke: ({ params }) => void seen.push(params.id) },
    ]
    const routes = { 'GET /a/{id}': { params: order.params, handle: () => void seen.push('ran') } }
    const { request } = await serve(t, routes, { invokeExtensions, openapi: true })
    await request.get('/a/7').expect(204)
    await request.get('/a/x').expect(400)
    await request.get('/a/13').expect(409)
    await request.get('/openapi.json').expect(200)
    assert.deepEqual(seen, [7, 'second', 'ran', 13])
  })
})
