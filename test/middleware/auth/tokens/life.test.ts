import assert from 'node:assert/strict'
import { test } from 'node:test'
import { memoryStore } from 'combware'
import { anyHost, bearer, partsOf, refused, serveWithAuth, stopClock, testRealm } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'

const revoked = (sent) => refused(sent, 401, 'token_revoked')

forEachHost((host) => {
  test('missing, invalid, expired and revoked tokens are told apart, each with a Bearer challenge', async (t) => {
    const tick = stopClock(t)
    const { request, login, logout, who } = await serveWithAuth(host, t)
    const [tokens, ended] = [await login('mira'), await login('mira')]
    const { iat, exp } = partsOf(tokens.access_token).payload
    assert.equal(exp - iat, 900)
    await refused(request.get('/who').expect('WWW-Authenticate', 'Bearer realm="application"'), 401, 'token_missing')
    const bad = (sent, code) => refused(sent.expect('WWW-Authenticate', /^Bearer .*error="invalid_token"/), 401, code)
    await logout(ended).expect(204)
    await bad(who(ended), 'token_revoked')
    await bad(who('not.a.token'), 'token_invalid')
    tick(899)
    await who(tokens).expect(200)
    tick(1)
    await bad(who(tokens), 'token_expired')
    await bad(who(`${tokens.access_token.slice(0, -6)}AAAAAA`), 'token_invalid')
  })

  test('a logout ends both tokens of that login and no other, and revokeAll ends them all', async (t) => {
    stopClock(t)
    const { login, logout, refresh, who, chassis } = await serveWithAuth(host, t)
    const [older, ended, newer, others] = [
      await login('mira'),
      await login('mira'),
      await login('mira'),
      await login('noor'),
    ]
    await who(ended).expect(200)
    await logout(ended).expect(204)
    for (const use of [who, refresh]) await revoked(use(ended))
    for (const tokens of [older, newer]) await who(tokens).expect(200)
    await chassis.auth.revokeAll('mira')
    for (const use of [who, refresh]) for (const tokens of [older, newer]) await revoked(use(tokens))
    await who(others).expect(200)
    await who(await login('mira')).expect(200)
  })

  test('a refresh rotates; a repeat passes within the grace, and after it ends the login', async (t) => {
    const tick = stopClock(t)
    const { login, refresh, who, events } = await serveWithAuth(host, t)
    const first = await login('mira')
    const second = (await refresh(first).expect(200).expect('Cache-Control', 'no-store')).body
    assert.notEqual(second.refresh_token, first.refresh_token)
    const third = (await refresh(second).expect(200)).body
    tick(9)
    const otherTab = (await refresh(first).expect(200)).body
    tick(1)
    const latest = (await refresh(otherTab).expect(200)).body
    await revoked(refresh(first))
    for (const tokens of [first, third, latest]) await revoked(who(tokens))
    await revoked(refresh(latest))
    assert.equal(events.filter(({ type }) => type === 'refresh_reused').length, 1)
  })

  test('access and refresh tokens cannot be swapped', async (t) => {
    const { login, refresh, who } = await serveWithAuth(host, t)
    const tokens = await login('mira')
    await who(tokens).expect(200)
    await refused(who(tokens.refresh_token), 401, 'token_invalid')
    await refused(refresh({ refresh_token: tokens.access_token }), 401, 'token_invalid')
    await refused(refresh({}), 401, 'token_missing')
    await refused(refresh({ refresh_token: 7 }), 400, 'bad_request')
  })
})

test('a user can always log out: with an expired token, with the refresh token, and under any URL rule', async (t) => {
  const tick = stopClock(t)
  const { login, logout, refresh, request } = await serveWithAuth(anyHost, t, {
    urls: { '/**': 'roles[administrator]' },
  })
  const [byAccess, byRefresh] = [await login('mira'), await login('mira')]
  tick(3600)
  await logout(byAccess).expect(204)
  await logout(byAccess).expect(204)
  await request.post('/auth/logout').send({ refresh_token: byRefresh.refresh_token }).expect(204)
  for (const tokens of [byAccess, byRefresh]) await revoked(refresh(tokens))
  await refused(request.post('/auth/logout'), 401, 'token_missing')
  await refused(logout('junk'), 401, 'token_invalid')
})

test('a refresh token expires, and clock tolerance stretches expiry and revocation alike', async (t) => {
  const tick = stopClock(t)
  const { login, refresh, logout, who } = await serveWithAuth(anyHost, t, {
    jwt: { refreshLifetime: '1h', clockTolerance: '30s' },
  })
  const [tokens, ended] = [await login('mira'), await login('noor')]
  await logout(ended)
  tick(929)
  await who(tokens).expect(200)
  await revoked(who(ended))
  tick(3630 - 929)
  await refused(refresh(tokens), 401, 'token_expired')
})

const changes = {
  locked: (users) => Object.assign(users.get('mira'), { locked: true }),
  expired: (users) => Object.assign(users.get('mira'), { credentialsExpired: true }),
  deleted: (users) => users.delete('mira'),
  'given a new password': (users) => Object.assign(users.get('mira'), { passwordHash: 'new' }),
}
for (const [what, change] of Object.entries(changes)) {
  test(`an account that is ${what} loses its refresh token at once, and its access token with the cache`, async (t) => {
    const tick = stopClock(t)
    const [one, two] = [await serveWithAuth(anyHost, t), await serveWithAuth(anyHost, t)]
    const [forRefresh, forAccess] = [await one.login('mira'), await two.login('mira')]
    await two.who(forAccess).expect(200)
    for (const { realm } of [one, two]) change(realm.users)
    await revoked(one.refresh(forRefresh))
    tick(30)
    await revoked(two.who(forAccess))
  })
}

test('unlocking an account does not bring back tokens that met the lock', async (t) => {
  const { login, who, realm, chassis } = await serveWithAuth(anyHost, t)
  const [used, idle] = [await login('mira'), await login('mira')]
  for (const locked of [true, false]) {
    realm.users.get('mira').locked = locked
    chassis.auth.invalidate('mira')
    await revoked(who(used))
  }
  await revoked(who(idle))
})

test('a token from after a password change works on an instance that still has the old account cached', async (t) => {
  const shared = [{ realms: [testRealm()] }, { options: { store: memoryStore() } }]
  const [one, two] = [await serveWithAuth(anyHost, t, ...shared), await serveWithAuth(anyHost, t, ...shared)]
  await two.login('mira')
  shared[0].realms[0].users.get('mira').passwordHash = 'new'
  await two.who((await one.tryLogin('mira', 'new').expect(200)).body).expect(200)
})

test('after a restart with the memory store, access tokens run out and refresh tokens are refused', async (t) => {
  const before = await serveWithAuth(anyHost, t)
  const [kept, toEnd] = [await before.login('mira'), await before.login('noor')]
  const after = await serveWithAuth(anyHost, t)
  await after.login('mira')
  await after.who(kept).expect(200)
  await revoked(after.refresh(kept))
  await after.logout(toEnd).expect(204)
  await revoked(after.who(toEnd))
  await after.chassis.auth.revokeAll('mira')
  await revoked(after.who(kept))
})

test('one user holds one bounded value in the store, which lapses with the tokens', async (t) => {
  const tick = stopClock(t)
  const store = memoryStore({ maxValues: 1 })
  const written = t.mock.method(store, 'compareAndSet')
  const { chassis, logout, refresh, who, tryLogin } = await serveWithAuth(
    anyHost,
    t,
    { jwt: { maxLogins: 3 } },
    { options: { store } },
  )
  const all = []
  for (let count = 0; count < 40; count++) all.push(await chassis.auth.issueTokens('mira'))
  await who(all[0]).expect(200)
  await revoked(refresh(all[0]))
  await refresh(all[37]).expect(200)
  await refused(tryLogin('noor'), 503, 'store_unavailable')
  for (const tokens of all) await logout(tokens).expect(204)
  for (const tokens of all) await revoked(who(tokens))
  assert.ok(written.mock.calls.every((call) => call.arguments[2].length < 400))
  const [key] = written.mock.calls[0].arguments
  assert.match(key, /^auth:v1:/)
  tick(901)
  assert.deepEqual(store.get([key]), [undefined])
})

test('while the store fails, a token gets 503 on a closed route and counts as none on an open one', async (t) => {
  const store = memoryStore()
  const routes = { 'GET /open': () => 'open' }
  const { login, who, request } = await serveWithAuth(
    anyHost,
    t,
    { urls: { '/open': 'anon' } },
    { options: { store }, routes },
  )
  const tokens = await login('mira')
  await who(tokens).expect(200)
  t.mock.method(store, 'get', () => Promise.reject(new Error('down')))
  await refused(who(tokens), 503, 'store_unavailable')
  await request.get('/open').set(bearer(tokens)).expect(200)
})

test('audit events tell the story of a login, hold no secret, and cannot break a request', async (t) => {
  const { login, tryLogin, refresh, logout, who, request, chassis, events } = await serveWithAuth(anyHost, t, {
    urls: { '/admin': 'roles[administrator]' },
  })
  await tryLogin('mira', 'a-wrong-password')
  const tokens = await login('mira')
  await request.get('/admin?key=a-query-secret').set(bearer(tokens))
  await refresh(tokens)
  await logout(tokens)
  await who(tokens)
  await chassis.auth.revokeAll('mira')
  assert.deepEqual(
    events.map(({ type, reason }) => [type, reason].join(' ').trim()),
    [
      'login_failed wrong_password',
      'login',
      'refused forbidden',
      'refresh',
      'logout',
      'refused token_revoked',
      'revoke_all',
    ],
  )
  assert.deepEqual([events[1].ip, events[1].principal, events[2].path], ['192.0.2.1', 'mira', '/admin'])
  assert.equal(events[4].loginId, partsOf(tokens.access_token).payload.sid)
  assert.doesNotMatch(JSON.stringify(events), /mira-pw|a-wrong-password|a-query-secret|eyJ/)

  const failing = await serveWithAuth(anyHost, t, { audit: () => Promise.reject(new Error('no disk')) })
  await failing.login('mira')
  assert.equal(failing.logger.errors[0].message, 'auth.audit failed')
})
