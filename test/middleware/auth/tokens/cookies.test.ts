import assert from 'node:assert/strict'
import { test } from 'node:test'
import { anyHost, bearer, otherSecret, refused, serveWithAuth, whoAmI } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'

const jarOf = ({ headers }) => ({ Cookie: headers['set-cookie'].map((line) => line.split(';')[0]).join('; ') })
const ownPage = { 'Sec-Fetch-Site': 'same-origin' }
const routes = { 'POST /order': whoAmI, 'POST /open': whoAmI }

forEachHost((host) => {
  test('a browser gets its tokens in HttpOnly cookies only, through login, refresh and logout', async (t) => {
    const { request, tryLogin } = await serveWithAuth(host, t, { cookie: true })
    const login = await tryLogin('mira').set(ownPage).expect(200, { token_type: 'Bearer', expires_in: 900 })
    assert.deepEqual(
      login.headers['set-cookie'].map((line) => line.replace(/=eyJ[^;]+/, '')),
      ['', '-refresh'].map((end) => `__Host-combware${end}; Max-Age=604800; Path=/; HttpOnly; Secure; SameSite=Lax`),
    )
    await request.get('/who').set(jarOf(login)).expect(200, { principal: 'mira' })
    const renewed = await request.post('/auth/refresh').set(jarOf(login)).set(ownPage).expect(200, login.body)
    const out = await request.post('/auth/logout').set(jarOf(renewed)).set(ownPage).expect(204)
    assert.deepEqual(jarOf(out), { Cookie: '__Host-combware=; __Host-combware-refresh=' })
    await refused(request.get('/who').set(jarOf(renewed)), 401, 'token_revoked')
  })

  test('a cookie changes nothing unless the request shows that it comes from an allowed page', async (t) => {
    const auth = { cookie: { origins: ['https://shop.example'] }, urls: { '/open': 'anon', '/bye': 'logout' } }
    const { request, tryLogin, url } = await serveWithAuth(host, t, auth, { routes })
    const jar = jarOf(await tryLogin('mira').set(ownPage))
    for (const from of [ownPage, { Origin: url }, { Origin: 'https://shop.example', 'Sec-Fetch-Site': 'cross-site' }]) {
      await request.post('/order').set(jar).set(from).expect(200, { principal: 'mira' })
    }
    const strangers = [
      { Origin: 'https://evil.example' },
      { Origin: 'null' },
      { Origin: url, 'Sec-Fetch-Site': 'same-site' },
    ]
    for (const from of [{}, ...strangers]) {
      for (const path of ['/order', '/auth/refresh', '/auth/logout']) {
        await refused(request.post(path).set(jar).set(from), 403, 'csrf_failed')
      }
      await refused(request.get('/bye').set(jar).set(from), 403, 'csrf_failed')
      await request.post('/open').set(jar).set(from).expect(200, { principal: null })
    }
    for (const from of strangers) await refused(tryLogin('mira').set(from), 403, 'csrf_failed')
  })
})

test('other clients still get and use bearer tokens, and cookies count only in cookie mode', async (t) => {
  const { request, tryLogin, refresh } = await serveWithAuth(
    anyHost,
    t,
    { cookie: { secure: false, name: 'shop' } },
    { routes },
  )
  const login = await tryLogin('mira').expect(200)
  assert.match(login.headers['set-cookie'][0], /^shop=eyJ[^;]+; Max-Age=604800; Path=\/; HttpOnly; SameSite=Lax$/)
  await request.post('/order').set(bearer(login.body)).set('Origin', 'https://evil.example').expect(200)
  assert.ok((await refresh(login.body).expect(200)).body.access_token)
  const plain = await serveWithAuth(anyHost, t)
  await plain.request.get('/who').set('Cookie', `__Host-combware=${login.body.access_token}`).expect(401)
})

test('a logout deletes cookies that no longer verify, and the refresh cookie alone is enough for it', async (t) => {
  const { request, tryLogin, chassis } = await serveWithAuth(anyHost, t, { cookie: true })
  const post = (path, jar) => request.post(path).set(jar).set(ownPage)
  const jar = jarOf(await tryLogin('mira').set(ownPage))
  await post('/auth/logout', { Cookie: jar.Cookie.split('; ')[1] }).expect(204)
  await refused(post('/auth/refresh', jar), 401, 'token_revoked')
  chassis.auth.setKeys([{ secret: otherSecret }])
  const out = await post('/auth/logout', jar).expect(204)
  assert.deepEqual(jarOf(out), { Cookie: '__Host-combware=; __Host-combware-refresh=' })
  await refused(post('/auth/logout', { ...jar, ...bearer('junk') }), 401, 'token_invalid')
})
