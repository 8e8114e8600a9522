import assert from 'node:assert/strict'
import { test } from 'node:test'
import { defineSchema } from 'combware'
import { forEachHost } from '../../support/hosts'
import { serveLogged } from '../../support/logged'
import { rawRequest } from '../../support/wire'

forEachHost((host) => {
  async function assertTargets(t, log, expected: Record<string, string>, shape?, options?) {
    const { port, next } = await serveLogged(t, host, { pattern: 'cs-uri', ...log }, shape, options)
    for (const [target, line] of Object.entries(expected)) {
      await rawRequest(port, `GET ${target}`)
      assert.equal(await next(), line)
    }
  }

  test('secrets in a URL are masked, however they are spelt', (t) =>
    assertTargets(
      t,
      {},
      {
        '/?a=1&access_token=s3&b=2': '/?a=1&access_token=***&b=2',
        '/?PassWord=s3&password=s;3=?x': '/?PassWord=***&password=***',
        '/?%74oken=s3&user[password]=s3': '/?%74oken=***&user[password]=***',
        '/?apiKey=s3&X-Amz-Signature=s3&code=s3': '/?apiKey=***&X-Amz-Signature=***&code=***',
        '/?t=eyJhbGciOiJIUzI1NiJ9.e30.s3': '/?t=***',
        '/?next=/in?token=s3&a=1': '/?next=/in?token=***&a=1',
        '/?next=%2Fin%3Ftoken%3Ds3&a=1': '/?next=***&a=1',
        '/cart;jsessionid=s3': '/cart;jsessionid=***',
        '/#id_token=s3': '/#id_token=***',
        'http://mira:s3@localhost/a?pwd=s3': 'http://***@localhost/a?pwd=***',
        '/?author=a&keyword=b&postcode=c&token=&flag': '/?author=a&keyword=b&postcode=c&token=&flag',
      },
    ))

  test('the list can be added to and taken from', (t) =>
    assertTargets(
      t,
      { mask: ['PIN'], reveal: ['code'] },
      { '/?pin=1&card[pin]=2&spin=3&code=DE&token=4': '/?pin=***&card[pin]=***&spin=3&code=DE&token=***' },
    ))

  test("an operation's path parameters are masked by name", (t) => {
    const operation = (path) => ({ method: 'GET' as const, path, handle: () => 'ok' })
    const operations = {
      reset: operation('/reset/{token}/for/{user}'),
      card: operation('/cards/:pin'),
      country: operation('/countries/{code}'),
    }
    return assertTargets(
      t,
      { mask: ['pin'] },
      { '/reset/s3/for/mira': '/reset/***/for/mira', '/cards/s3/': '/cards/***/', '/countries/de': '/countries/de' },
      {},
      { schemas: [defineSchema({ schemaId: 'a', path: '/', operations })] },
    )
  })

  test('a path template masks even when no route is reached', (t) =>
    assertTargets(
      t,
      { mask: ['/invite/{id}'] },
      {
        '/invite/s3': '/invite/***',
        '/v1/INVITE//s3/accept?a=1': '/v1/INVITE//***/accept?a=1',
        '/%69nvite/s3': '/%69nvite/***',
        '/invited/mira': '/invited/mira',
      },
    ))

  test('credentials in headers, cookies and the context are masked', async (t) => {
    const secret = ['Authorization}i', 'Cookie}i', 'X-Api-Key}i', 'x-cse-context}i', 'Set-Cookie}o', 'X-Pin}i']
    secret.push('connect.sid}C', 'koa.sess}C', 'me}C', '__Host-combware-refresh}C', 'x-cse-auth-rsatoken}SCB-ctx')
    const pattern = [...secret, 'theme}C', 'Referer}i', 'Location}o'].map((element) => `%{${element}`).join(' ')
    const handle = ({ res }) => void res.writeHead(302, { 'Set-Cookie': 'a=s3', Location: 'cb#access_token=s3' }).end()
    const log = { pattern, mask: ['x-pin', '/invite/:id'] }
    const { request, next } = await serveLogged(t, host, log, { routes: { 'GET /': handle } })
    await request.get('/').set({
      Authorization: 'Bearer s3',
      Cookie: 'connect.sid=s3; koa.sess=s3; __Host-combware-refresh=s3; me=eyJhbGci.e30.s3; theme=dark',
      'X-Api-Key': 's3',
      'X-Pin': 's3',
      'x-cse-context': '{"x-cse-auth-rsatoken":"s3"}',
      Referer: 'https://mira:s3@shop.example/invite/s3?token=s3&a=1',
    })
    const rest = 'dark https://***@shop.example/invite/***?token=***&a=1 cb#access_token=***'
    assert.equal(await next(), '*** '.repeat(secret.length) + rest)
  })

  test('every preset masks', async (t) => {
    for (const pattern of ['common', 'combined', 'json']) {
      const { request, next } = await serveLogged(t, host, pattern)
      await request.get('/?token=hush').set('Referer', 'https://shop.example/?token=hush')
      const line = await next()
      assert.match(line, /token=\*\*\*/)
      assert.doesNotMatch(line, /hush/)
    }
  })

  if (host.family === 'node') return

  test("the app's path parameters are masked by name, below a mount point and past a wildcard", (t) => {
    const rest = host.name === 'Express 4' ? ':token(*)' : '*token'
    const routes = { 'GET /reset/:resetToken/go': () => 'ok', [`GET /files/${rest}`]: () => 'ok' }
    const expected = { '/v1/reset/s3/go': '/v1/reset/***/go', '/v1/files/s3/s4': '/v1/files/***/***' }
    return assertTargets(t, {}, expected, { routes, mount: '/v1' })
  })

  test('a template masks a parameter of the mount point in the route too', async (t) => {
    const shape = { mount: host.family === 'koa' ? '/share/s3' : /^\/share\/\w+/, routes: { 'GET /:file': () => 'ok' } }
    const { request, next } = await serveLogged(t, host, { pattern: '%U %R', mask: ['/share/{id}'] }, shape)
    await request.get('/share/s3/a').expect(200)
    assert.equal(await next(), '/share/***/a /share/***/:file')
  })
})
