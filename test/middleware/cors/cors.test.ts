import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis, InvocationException, loadConfig } from 'combware'
import { forEachHost } from '../../support/hosts'
import { tempFile } from '../../support/temp-files'

const shop = 'https://shop.example'
const routes = {
  'GET /': () => 'ok',
  'GET /vary': ({ res }) => res.setHeader('Vary', 'Accept-Language') && 'ok',
  'GET /raw': ({ res }) => void res.writeHead(200, { Vary: 'Cookie' }).end(),
  'GET /boom': () => assert.fail('boom'),
}
const corsHeaders = ({ headers }) => Object.keys(headers).filter((name) => name.startsWith('access-control-'))
const preflight = (request, origin) =>
  request.options('/').set({ Origin: origin, 'Access-Control-Request-Method': 'PUT' })

forEachHost((host) => {
  test('lists, subdomain patterns and RegExps match the whole origin', async (t) => {
    const origins = [shop, 'https://*.app.example', /http:\/\/localhost:\d+/, 'HTTPS://Old.Example:443']
    const { request } = await host.serve(t, { cors: { origins, credentials: true } }, { routes })
    for (const origin of [
      shop,
      'https://a.app.example',
      'https://a.b.app.example',
      'http://localhost:1',
      'https://old.example',
    ]) {
      await request
        .get('/')
        .set('Origin', origin)
        .expect('Access-Control-Allow-Origin', origin)
        .expect('Access-Control-Allow-Credentials', 'true')
    }
    const lookAlikes = [
      'https://app.example',
      'https://evilapp.example',
      'https://a.app.example.evil.test',
      'https://a.appxexample',
    ]
    for (const origin of [
      ...lookAlikes,
      'http://shop.example',
      `${shop}:444`,
      'http://localhost:1.evil.test',
      'null',
      '',
    ]) {
      assert.deepEqual(corsHeaders(await request.get('/').set('Origin', origin).expect(200)), [], origin)
    }
  })

  test('a function allows with a strict true only', async (t) => {
    const answers = [true, 'yes', Promise.resolve(false)]
    const { request } = await host.serve(t, { cors: { origins: () => answers.shift() ?? assert.fail('down') } })
    for (const status of [204, 403, 403, 500]) await preflight(request, shop).expect(status)
  })

  test('a preflight is answered before any filter; another OPTIONS request is not', async (t) => {
    const filters = [{ order: -1e9, afterReceiveRequest: () => Promise.reject(new InvocationException(401)) }]
    const { request } = await host.serve(t, { filters, cors: { origins: [shop], maxAge: '10m' } })
    await preflight(request, shop)
      .set('Access-Control-Request-Headers', 'authorization')
      .expect(204)
      .expect('Access-Control-Allow-Origin', shop)
      .expect('Access-Control-Allow-Methods', 'GET, HEAD, PUT, PATCH, POST, DELETE')
      .expect('Access-Control-Allow-Headers', 'authorization')
      .expect('Access-Control-Max-Age', '600')
      .expect('Vary', 'Access-Control-Request-Headers, Origin')
    const refused = await preflight(request, 'https://evil.test').expect(403)
    assert.deepEqual([refused.body.code, corsHeaders(refused)], ['origin_refused', []])
    await request.options('/').set('Origin', shop).expect(401)
  })

  test('every failure carries the headers, and scripts may read Retry-After', async (t) => {
    const refuse = ({ query }) =>
      query.status ? Promise.reject(new InvocationException(Number(query.status))) : undefined
    const filters = [{ afterReceiveRequest: refuse }, { pattern: '/', beforeSendResponse: () => assert.fail('hook') }]
    const { request } = await host.serve(
      t,
      { filters, cors: { origins: shop, exposedHeaders: ['X-Total'] } },
      { routes },
    )
    const cases = {
      '/a?status=401': 401,
      '/a?status=403': 403,
      '/a?status=429': 429,
      '/a': 404,
      '/boom': 500,
      '/': 500,
      '/%zz': 400,
    }
    for (const [path, status] of Object.entries(cases)) {
      await request
        .get(path)
        .set('Origin', shop)
        .expect(status)
        .expect('Access-Control-Allow-Origin', shop)
        .expect('Access-Control-Expose-Headers', /^X-Total, Retry-After, RateLimit-Limit/)
    }
  })

  test("Vary names Origin whatever the origin, beside the app's own values", async (t) => {
    const { request } = await host.serve(t, { cors: { origins: [shop] } }, { routes })
    for (const headers of [{}, { Origin: shop }, { Origin: 'https://evil.test' }]) {
      await request.get('/').set(headers).expect('Vary', 'Origin')
      await request.get('/vary').set(headers).expect('Vary', 'Accept-Language, Origin')
      await request.get('/raw').set(headers).expect('Vary', 'Cookie, Origin')
    }
  })

  test('a fixed * is the same for everyone, so it adds no Vary', async (t) => {
    const { request } = await host.serve(t, { cors: { origins: '*' } }, { routes })
    for (const sent of [{}, { Origin: shop }]) {
      const { headers } = await request.get('/').set(sent).expect('Access-Control-Allow-Origin', '*')
      assert.equal(headers.vary, undefined)
    }
  })

  test('microservice.yaml turns it on, and options in code win', async (t) => {
    const yaml = `servicecomb.cors: { enabled: true, origin: "${shop}, http://b.example", allowedMethod: "GET,PUT", allowedHeader: abc, maxAge: 5 }`
    const config = loadConfig(tempFile(t, 'microservice.yaml', yaml))
    const fromFile = await host.serve(t, { config })
    await preflight(fromFile.request, 'http://b.example')
      .expect(204)
      .expect('Access-Control-Allow-Methods', 'GET, PUT')
      .expect('Access-Control-Allow-Headers', 'abc')
      .expect('Access-Control-Max-Age', '5')
    const overridden = await host.serve(t, { config, cors: { origins: [shop] } })
    await preflight(overridden.request, 'http://b.example').expect(403)
    await preflight(overridden.request, shop).expect('Access-Control-Max-Age', '5')
  })
})

test('mistakes stop the start', () => {
  const cases = [
    [{ origins: '*', credentials: true }, /any site act as your users/],
    [{ origins: ['https://shop.example/'] }, /no path or final slash/],
    [{ origins: ['*.shop.example'] }, /is not an origin/],
    [{ origin: [shop] }, /cors\.origin is not an option\. Did you mean "origins"/],
    [{ origins: shop, maxAge: 600 }, /Write '600s' for seconds/],
    [{ origins: shop, exposedHeaders: ['a\r\nb'] }, /cors\.exposedHeaders/],
    [true, /say which origins may call/],
  ]
  for (const [cors, message] of cases) assert.throws(() => createChassis({ cors }), { name: 'ConfigError', message })
})
