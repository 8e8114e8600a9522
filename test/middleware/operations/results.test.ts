import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { test } from 'node:test'
import { negotiatedType, reply } from 'combware'
import { forEachHost } from '../../support/hosts'
import { schemaOf } from '../../support/schemas'
import { until } from '../../support/wire'

const json = 'application/json; charset=utf-8'

forEachHost((host) => {
  const serve = (t, routes, options = {}) => host.serve(t, { schemas: [schemaOf(routes)], ...options })

  test('a result is JSON, unless it is nothing, a Reply, bytes or a stream', async (t) => {
    const cases = [
      ['text', 200, json, '"text"'],
      [null, 200, json, 'null'],
      [0, 200, json, '0'],
      [undefined, 204, null, ''],
      [reply(202, 'plain'), 202, 'text/plain; charset=utf-8', 'plain'],
      [Buffer.from('bytes'), 200, 'application/octet-stream', 'bytes'],
      [Readable.from(['str', 'eam']), 200, 'application/octet-stream', 'stream'],
    ]
    const { url } = await serve(t, { 'GET /{at}': ({ params }) => cases[params.at][0] })
    for (const [at, [, ...expected]] of cases.entries()) {
      const response = await fetch(`${url}/${at}`)
      assert.deepEqual([response.status, response.headers.get('content-type'), await response.text()], expected)
    }
  })

  test('status applies to a result and to none, but not to a Reply', async (t) => {
    const results = { some: { id: 1 }, own: reply(200) }
    const { request } = await serve(t, {
      'POST /{kind}': { status: 201, handle: ({ params }) => results[params.kind] },
    })
    await request.post('/some').expect(201, { id: 1 })
    await request.post('/none').expect(201, '')
    await request.post('/own').expect(200)
  })

  test('produces picks a type by Accept', async (t) => {
    const handle = (invocation) => (negotiatedType(invocation) === 'text/csv' ? 'a,b' : ['a', 'b'])
    const { request } = await serve(t, { 'GET /': { produces: ['application/json', 'text/csv'], handle } })
    await request.get('/').expect(200, ['a', 'b']).expect('Content-Type', json).expect('Vary', 'Accept')
    for (const accept of ['text/*', 'application/json;q=0.1, text/csv', 'application/json;q=0, */*']) {
      await request.get('/').accept(accept).expect(200, 'a,b').expect('Content-Type', 'text/csv; charset=utf-8')
    }
    const message = 'the Accept header allows none of: application/json, text/csv'
    await request.get('/').accept('image/png').expect(406, { code: 'not_acceptable', message })
  })

  test('produces labels a Reply that has no type, without changing it for the next request', async (t) => {
    const constant = reply(200, 'x')
    const { request, logger } = await serve(t, {
      'GET /shared': { produces: ['text/html', 'text/csv'], handle: () => constant },
      'GET /wrong': { produces: 'text/csv', handle: () => ({}) },
    })
    await request.get('/shared').expect('Content-Type', /html/)
    await request.get('/shared').accept('text/csv').expect('Content-Type', /csv/)
    await request.get('/wrong').expect(500)
    assert.match(logger.errors[0].err.message, /text\/csv must return text, bytes or a stream/)
  })

  test('406 comes before a write is run, and spares downloads', async (t) => {
    let writes = 0
    const { request } = await serve(t, {
      'GET /': () => ({}),
      'POST /': () => ++writes,
      'GET /b': () => Buffer.from('x'),
    })
    await request.get('/').accept('text/xml').expect(406)
    await request.post('/').accept('text/xml').expect(406)
    await request.get('/b').accept('image/png').expect(200)
    await request.post('/').set('Accept', 'application/json; charset=UTF-8').expect(200, '1')
  })

  test('a stream that a handler drops is closed', async (t) => {
    const stream = new Readable({ read() {} })
    const handlers = [{ name: 'replace', handle: (_invocation, next) => next().then(() => reply(202)) }]
    const { request } = await serve(t, { 'GET /': () => stream }, { handlers })
    await request.get('/').expect(202)
    await until(() => stream.destroyed)
  })

  test('an operation without a body or a validator is answered without waiting on a promise', async (t) => {
    const steps = []
    const watcher = {
      afterReceiveRequest: () => queueMicrotask(() => steps.push('a promise could have run')),
      beforeSendResponse: () => void steps.push('answered'),
    }
    const { request, chassis } = await serve(t, { 'POST /{id}': () => 1 }, { filters: [watcher] })
    await chassis.start()
    await request.post('/1').expect(200)
    assert.deepEqual(steps, ['answered', 'a promise could have run'])
  })
})
