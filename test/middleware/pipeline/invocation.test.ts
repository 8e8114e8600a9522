import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { currentInvocation, getSubject, reply } from 'combware'
import fc from 'fast-check'
import { forEachHost } from '../../support/hosts'
import { rawRequest } from '../../support/wire'

const showing = (pick) => ({ dispatchers: [{ dispatch: (invocation) => reply(200, pick(invocation)) }] })

forEachHost((host) => {
  test('the path is decoded once, and an encoded slash stays inside its segment', async (t) => {
    const { port } = await host.serve(
      t,
      showing(({ path }) => path),
    )
    const cases = { '/caf%C3%A9': '/café', '/a%2fb': '/a%2Fb', '/%2561': '/%61', 'http://host/a?b': '/a', '/a#b': '/a' }
    for (const [target, path] of Object.entries(cases))
      assert.equal((await rawRequest(port, `GET ${target}`)).body, path)
    for (const target of ['/%', '/%zz', '/%C3%28']) {
      const { status, body } = await rawRequest(port, `GET ${target}`)
      assert.deepEqual([status, JSON.parse(body).code], [400, 'bad_path'])
    }
  })

  test('a request target that no parser accepts gets an answer, and the server goes on', async (t) => {
    const { port, request } = await host.serve(t, {}, { routes: { 'GET /': () => 'alive' } })
    for (const target of ['http://[/', 'http://a%zz@b/', 'http://xn--/nowhere', 'http://a:b/', 'http:///a/']) {
      const { status } = await rawRequest(port, `GET ${target}`)
      assert.ok([400, 404].includes(status), `${target} gave ${status}`)
    }
    await request.get('/').expect('alive')
  })

  test('the query and the context are parsed, and __proto__ in them is harmless', async (t) => {
    const { request } = await host.serve(
      t,
      showing(({ query, context }) => ({ query, context })),
    )
    await request
      .get('/?a=1&a=2&b=x+y&__proto__=p&__proto__[polluted]=1')
      .set('x-cse-context', '{"city":"Z\\u00fcrich","n":7,"none":null,"__proto__":{"polluted":1}}')
      .expect({ query: { a: ['1', '2'], b: 'x y', '__proto__[polluted]': '1' }, context: { city: 'Zürich', n: '7' } })
    assert.equal(Reflect.get({}, 'polluted'), undefined)
  })

  test('a context in raw UTF-8 is read, and a malformed one is a 400 that names the header', async (t) => {
    const { port, request } = await host.serve(
      t,
      showing(({ context }) => context),
    )
    const raw = Buffer.from('{"city":"東京"}').toString('latin1')
    assert.equal((await rawRequest(port, 'GET /', { 'x-cse-context': raw })).body, '{"city":"東京"}')
    for (const header of ['{', '[]', '"a"', '{"a":{}}']) {
      const { body } = await request.get('/').set('x-cse-context', header).expect(400)
      assert.equal(body.code, 'bad_context')
      assert.match(body.message, /x-cse-context/)
    }
  })

  test('any context header gives strings or a 400', async (t) => {
    const { request } = await host.serve(
      t,
      showing(({ context }) => context),
    )
    const header = fc.oneof(
      fc.json(),
      fc.string(),
      fc.dictionary(fc.string(), fc.jsonValue()).map((map) => JSON.stringify(map)),
    )
    const holds = async (text) => {
      const { status, body } = await request.get('/').set('x-cse-context', text.replace(/[^ -~]/g, '?'))
      assert.ok(status === 400 || (status === 200 && Object.values(body).every((value) => typeof value === 'string')))
    }
    await fc.assert(fc.asyncProperty(header, holds), { seed: 7, numRuns: 60 })
  })

  test('the current invocation follows its request through timers and body events', async (t) => {
    const filters = [{ afterReceiveRequest: ({ locals, query }) => void Object.assign(locals, { id: query.id }) }]
    const echo = ({ req }) =>
      new Promise((resolve) => {
        req.resume().on('end', async () => {
          await sleep(Number(currentInvocation().query.id) % 7)
          resolve({ id: currentInvocation().locals.id })
        })
      })
    const { request } = await host.serve(t, { filters }, { routes: { 'POST /': echo } })
    const ids = Array.from({ length: 100 }, (_, id) => String(id))
    await Promise.all(ids.map((id) => request.post(`/?id=${id}`).send('x'.repeat(100_000)).expect({ id })))
  })

  test('with no options, the app gets the original bytes and its own odd paths', async (t) => {
    const bytes = '{ "a" :\t1,, not json'
    const { request, port } = await host.serve(
      t,
      {},
      {
        routes: {
          'POST /hook': async ({ req }) => String(Buffer.concat(await req.toArray())),
          'GET /100%': () => 'odd',
        },
      },
    )
    await request.post('/hook').type('json').send(bytes).expect(200, bytes)
    assert.equal((await rawRequest(port, 'GET /100%')).body, 'odd')
  })
})

forEachHost(
  (host) => {
    test('under a prefix, paths and patterns are relative to it and the route includes it', async (t) => {
      const filter = {
        pattern: '/items/*',
        beforeSendResponse({ path, mountPath, originalUrl, route }, answer) {
          answer.body = { path, mountPath, originalUrl, route }
        },
      }
      const routes = { 'GET /items/:id': () => assert.fail('even after an error') }
      const { request } = await host.serve(t, { filters: [filter] }, { mount: '/v1', routes })
      const expected = { path: '/items/7', mountPath: '/v1', originalUrl: '/v1/items/7?a', route: '/v1/items/:id' }
      await request.get('/v1/items/7?a').expect(500, expected)
    })
  },
  'koa',
  'express',
)

test('outside a request there is no invocation, and the subject may do nothing', () => {
  assert.equal(currentInvocation(), undefined)
  assert.equal(getSubject().hasAllRoles([]), false)
  assert.throws(() => getSubject().checkRoles('a'), { status: 401 })
})
