import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import type { Chassis } from 'combware'
import type { startJavaPeer } from './java-peer'
import type { NodeGreeter } from './node-peer'

export interface Peers {
  java?: Awaited<ReturnType<typeof startJavaPeer>>
  chassis?: Chassis
}

const foreign = 'Zoë 世界 😀 "q" \\'
const order = { item: foreign, quantity: 2, notes: ['gift', 'été'] }
const doubled = { ...order, quantity: 4 }
const statuses = [400, 403, 404, 409, 500]

/** Declares the calls of each peer to the other. `peers` is filled in before they run. */
export function testBothDirections(peers: Peers): void {
  describe('Java calls Node over REST', () => {
    const call = (path: string, rest = {}) => peers.java.call({ url: `cse://node-peer${path}`, ...rest })

    test('a string, from a path and a query', async () => {
      assert.deepEqual(await call(encodeURI('/orders/label/thé vert?quantity=3')), { result: '3 x thé vert' })
    })

    test('an object, with or without a validator', async () => {
      const asOrder = { order, as: 'interop.Order' }
      assert.deepEqual(await call('/orders/twice', { method: 'POST', ...asOrder }), { result: doubled })
      assert.deepEqual(await call('/orders/unchecked', { method: 'PUT', ...asOrder }), { result: order })
    })

    test('no result, plain text and a repeated parameter', async () => {
      assert.deepEqual(await call('/orders/tea', { method: 'DELETE' }), { result: null })
      assert.deepEqual(await call('/shapes/text'), { result: 'plain é' })
      assert.deepEqual(await call('/shapes?tag=a&tag=b'), { result: 'a+b' })
    })

    test('non-ASCII context, and the name of the caller', async () => {
      assert.deepEqual(await call('/orders/context/user', { context: { user: foreign } }), { result: foreign })
      assert.deepEqual(await call('/orders/context/x-cse-src-microservice'), { result: 'java-peer' })
    })

    test('an error with its status and data', async () => {
      for (const status of statuses) {
        assert.deepEqual(await call(`/orders/fail/${status}`), { status, data: { message: 'refused by Node' } })
      }
    })

    test('a body that fails validation', async () => {
      const { status, data } = await call('/orders/twice', { method: 'POST', order: { ...order, quantity: 0 } })
      assert.deepEqual([status, data.code], [400, 'validation_failed'])
    })
  })

  describe('Java calls Node through an RPC proxy', () => {
    const call = (method: string, args: unknown[], context?: object) =>
      peers.java.call({ service: 'node-peer', method, args, context })

    test('no argument, one string and two numbers', async () => {
      assert.deepEqual(await call('ping', []), { result: 'pong' })
      assert.deepEqual(await call('hello', [foreign]), { result: `Hello, ${foreign}` })
      assert.deepEqual(await call('add', [2, 3]), { result: 5 })
    })

    test('an object', async () => {
      assert.deepEqual(await call('twice', [order]), { result: doubled })
    })

    test('non-ASCII context', async () => {
      assert.deepEqual(await call('contextValue', ['user'], { user: foreign }), { result: foreign })
    })

    test('an error with its status and data', async () => {
      assert.deepEqual(await call('fail', [409]), { status: 409, data: { message: 'refused by Node' } })
    })
  })

  describe('Node calls Java over REST', () => {
    const get = (path: string, options = {}) => peers.chassis.client.get(`cse://java-peer/orders${path}`, options)

    test('a string, from a path and a query', async () => {
      const options = { params: { item: 'thé vert' }, query: { quantity: 3 } }
      assert.equal(await get('/label/{item}', options), '3 x thé vert')
    })

    test('an object', async () => {
      assert.deepEqual(await peers.chassis.client.post('cse://java-peer/orders/twice', { body: order }), doubled)
    })

    test('non-ASCII context, and the name of the caller', async () => {
      assert.equal(await get('/context/user', { context: { user: foreign } }), foreign)
      assert.equal(await get('/context/x-cse-src-microservice'), 'node-peer')
    })

    test('an error with its status and data', async () => {
      for (const status of statuses) {
        await assert.rejects(get(`/fail/${status}`), { status, data: { message: 'refused by Java' } })
      }
    })
  })

  describe('Node calls Java through an RPC proxy', () => {
    const greeter = () => peers.chassis.reference<NodeGreeter>({ service: 'java-peer', schemaId: 'greeter' })

    test('no argument, one string and two numbers', async () => {
      assert.equal(await greeter().ping(), 'pong')
      assert.equal(await greeter().hello({ name: foreign }), `Hello, ${foreign}`)
      assert.equal(await greeter().add({ left: 2, right: 3 }), 5)
    })

    test('an object', async () => {
      assert.deepEqual(await greeter().twice(order), doubled)
    })

    test('non-ASCII context', async () => {
      assert.equal(await greeter().contextValue({ key: 'user' }, { context: { user: foreign } }), foreign)
    })

    test('an error with its status and data', async () => {
      await assert.rejects(greeter().fail({ status: 409 }), { status: 409, data: { message: 'refused by Java' } })
    })
  })
}
