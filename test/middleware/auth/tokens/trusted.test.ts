import assert from 'node:assert/strict'
import { test } from 'node:test'
import { getSubject } from 'combware'
import jwt from 'jsonwebtoken'
import { anyHost, bearer, ecKeys, refused, secret, serveWithAuth, stopClock, testRealm } from '../../../support/auth'
import { forEachHost, listen } from '../../../support/hosts'
import { until } from '../../../support/wire'

const invalid = (sent) => refused(sent, 401, 'token_invalid')

/** An outside issuer, with its key server on loopback. */
async function startIssuer(t, issuer = 'https://id.example') {
  const pairs = { k1: ecKeys(), k2: ecKeys() }
  const jwk = (kid) => ({ ...pairs[kid].publicKey.export({ format: 'jwk' }), kid })
  const state = { published: ['k1'], fetches: 0, answer: undefined }
  const { url } = await listen(t, (_req, res) => {
    state.fetches++
    if (state.answer) state.answer(res)
    else res.end(JSON.stringify({ keys: [null, { kty: 'oct', k: 'AA' }, ...state.published.map(jwk)] }))
  })
  return Object.assign(state, {
    trusted: { issuer, jwksUrl: url, audience: 'shop', rolesClaim: 'realm_access.roles', permissionsClaim: 'scope' },
    token(claims = {}, header = {}, kid = 'k1') {
      const all = { iss: issuer, aud: 'shop', sub: 'admin', exp: Math.floor(Date.now() / 1000) + 86_400, ...claims }
      return jwt.sign(JSON.parse(JSON.stringify(all)), pairs[kid].privateKey, {
        algorithm: 'ES256',
        header: { kid, ...header },
      })
    },
  })
}

const trusting = (host, t, ...issuers) =>
  serveWithAuth(host, t, { jwt: { trusted: issuers.map(({ trusted }) => trusted) } })
const outage = (res) => res.writeHead(500).end()

forEachHost((host) => {
  test("an outside user has the token's rights, and none of a local namesake's", async (t) => {
    const issuer = await startIssuer(t)
    const { request } = await trusting(host, t, issuer)
    const token = issuer.token({ realm_access: { roles: ['viewer', 7] }, scope: 'order:read ,, stock' })
    await request
      .get('/auth/me')
      .set(bearer(token))
      .expect(200, {
        principal: 'https://id.example#admin',
        roles: ['viewer'],
        permissions: ['order:read', 'stock'],
        issuer: 'https://id.example',
      })
  })

  test('unknown key ids share one fetch for each cooldown', async (t) => {
    const tick = stopClock(t)
    const issuer = await startIssuer(t)
    const { who } = await trusting(host, t, issuer)
    const flood = () =>
      Promise.all(Array.from({ length: 10 }, (_, at) => invalid(who(issuer.token({}, { kid: `x${at}` })))))
    await flood()
    issuer.published.push('k2')
    await invalid(who(issuer.token({}, {}, 'k2')))
    assert.equal(issuer.fetches, 1)
    tick(30)
    await flood()
    await who(issuer.token({}, {}, 'k2')).expect(200)
    assert.equal(issuer.fetches, 2)
  })

  test('in an outage the last good keys serve for a bounded time; without keys the answer is 503', async (t) => {
    const tick = stopClock(t)
    const issuer = await startIssuer(t)
    const { who, logger } = await trusting(host, t, issuer)
    const token = issuer.token()
    issuer.answer = outage
    await refused(who(token), 503, 'keys_unavailable')
    issuer.answer = undefined
    tick(30)
    await who(token).expect(200)
    issuer.answer = outage
    for (const seconds of [600, 6 * 3600 - 1]) {
      tick(seconds)
      await who(token).expect(200)
    }
    await until(() => logger.warnings.length === 3)
    tick(1)
    await refused(who(token), 503, 'keys_unavailable')
  })
})

test('a cached token goes with its key', async (t) => {
  const tick = stopClock(t)
  const issuer = await startIssuer(t)
  const { who } = await trusting(anyHost, t, issuer)
  const token = issuer.token()
  await who(token).expect(200)
  issuer.published = ['k2']
  tick(600)
  await invalid(who(token))
})

test('keys are per issuer, and audience, expiry, subject, type and algorithm are all checked', async (t) => {
  const [one, two] = [await startIssuer(t), await startIssuer(t, 'https://other.example')]
  two.trusted.type = 'at+jwt'
  const { who } = await trusting(anyHost, t, one, two)
  await who(two.token({}, { typ: 'application/AT+JWT' })).expect(200, { principal: 'https://other.example#admin' })
  await who(one.token({}, { kid: undefined })).expect(200)
  await refused(who(one.token({ exp: 1 })), 401, 'token_expired')
  for (const token of [
    two.token(),
    two.token({ iss: one.trusted.issuer }),
    one.token({ iss: 'https://unknown.example' }),
    one.token({ aud: 'other' }),
    one.token({ aud: undefined }),
    one.token({ exp: undefined }),
    one.token({ sub: undefined }),
    one.token({}, { crit: ['x'] }),
    jwt.sign(jwt.decode(one.token()), secret, { keyid: 'k1' }),
  ]) {
    await invalid(who(token))
  }
})

test('a redirect, an oversized answer and a non-JWKS are no keys', async (t) => {
  const good = await startIssuer(t)
  for (const answer of [
    (res) => res.writeHead(302, { Location: good.trusted.jwksUrl }).end(),
    (res) => res.end(JSON.stringify({ keys: [], padding: 'x'.repeat(300_000) })),
    (res) => res.end('{}'),
  ]) {
    const { who } = await trusting(anyHost, t, Object.assign(await startIssuer(t), { answer }))
    await refused(who(good.token()), 503, 'keys_unavailable')
  }
  assert.equal(good.fetches, 0)
})

test('outside tokens can be logged out and revoked, apart from those of local users', async (t) => {
  const tick = stopClock(t)
  const issuer = await startIssuer(t)
  const realms = [testRealm({ admin: {}, 'https://id.example#admin': {} })]
  const { who, logout, tryLogin, chassis } = await serveWithAuth(anyHost, t, {
    realms,
    jwt: { trusted: [issuer.trusted] },
  })
  await tryLogin('https://id.example#admin').expect(401)
  const first = issuer.token()
  await chassis.auth.revokeAll('admin')
  await who(first).expect(200)
  await logout(first).expect(204)
  tick(80_000)
  await refused(who(first), 401, 'token_revoked')
  const second = issuer.token()
  await who(second).expect(200)
  await chassis.auth.revokeAll('https://id.example#admin')
  await refused(who(second), 401, 'token_revoked')
})

test('a service with no realm and no secret accepts the tokens of another combware service', async (t) => {
  const names = { issuer: 'https://login.example', audience: 'shop' }
  const home = await serveWithAuth(anyHost, t, { jwt: { ...names, keys: [{ privateKey: ecKeys().privateKey }] } })
  const auth = { jwt: { trusted: [{ ...names, jwksUrl: `${home.url}/.well-known/jwks.json`, type: 'at+jwt' }] } }
  const { request } = await anyHost.serve(t, { auth }, { routes: { 'GET /sub': () => getSubject().claims.sub } })
  const tokens = await home.login('mira')
  await request.get('/sub').set(bearer(tokens)).expect(200, 'mira')
  await invalid(request.get('/sub').set(bearer(tokens.refresh_token)))
  await request.post('/auth/login').set(bearer(tokens)).expect(404)
})
