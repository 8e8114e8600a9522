import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { test } from 'node:test'
import { Worker } from 'node:worker_threads'
import { hashPassword, iniRealm } from 'combware'
import { koaBody } from 'koa-body'
import { anyHost, basic, bearer, refused, serveWithAuth, stopClock, testRealm } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'
import { tempFile } from '../../../support/temp-files'

forEachHost((host) => {
  test('a login gives tokens that name the user, with or without the Bearer scheme', async (t) => {
    const { request, tryLogin } = await serveWithAuth(host, t)
    const { body } = await tryLogin('mira').expect(200).expect('Cache-Control', 'no-store')
    assert.deepEqual(Object.keys(body), ['access_token', 'token_type', 'expires_in', 'refresh_token'])
    assert.deepEqual([body.token_type, body.expires_in], ['Bearer', 900])
    const me = { principal: 'mira', roles: ['viewer'], permissions: ['order:read', 'order:edit:7'] }
    for (const scheme of ['Bearer ', 'bearer  ', '']) {
      await request
        .get('/auth/me')
        .set('Authorization', scheme + body.access_token)
        .expect(200, me)
    }
    await refused(request.get(`/who?access_token=${body.access_token}`), 401, 'token_missing')
  })

  test('a form logs in too, and a malformed login is told so', async (t) => {
    const { request } = await serveWithAuth(host, t)
    const post = () => request.post('/auth/login')
    await post().type('form').send('username=mira&password=mira-pw').expect(200)
    for (const body of [undefined, {}, [], { username: 'mira' }, { username: { $ne: '' }, password: 'mira-pw' }]) {
      await refused(post().send(body), 400, 'bad_request')
    }
    await refused(post().type('json').send('{"username":'), 400, 'bad_body')
    await refused(post().field('username', 'mira'), 415, 'unsupported_media_type')
  })

  test('unknown, locked and expired accounts and wrong passwords get the same answer', async (t) => {
    const realms = [
      testRealm({ mira: {}, shut: { locked: true }, old: { credentialsExpired: true }, bare: { passwordHash: '' } }),
    ]
    const { tryLogin, events } = await serveWithAuth(host, t, { realms })
    const answers = new Set()
    for (const [name, password] of [['mira', 'x'], ['ghost'], ['shut'], ['old'], ['bare', ''], ['mi\0ra']]) {
      const { text, headers } = await refused(tryLogin(name, password), 401, 'invalid_credentials')
      answers.add(text + headers['www-authenticate'])
    }
    assert.equal(answers.size, 1)
    assert.deepEqual(
      events.slice(0, 4).map(({ principal, reason }) => [principal, reason]),
      [
        ['mira', 'wrong_password'],
        [undefined, 'unknown_account'],
        ['shut', 'locked'],
        ['old', 'credentials_expired'],
      ],
    )
  })

  test('HTTP Basic works where it is switched on, with a challenge', async (t) => {
    const realms = [testRealm({ mira: {}, zoë: { passwordHash: 'a:b' } })]
    const { request } = await serveWithAuth(host, t, { basic: true, realms })
    await request.get('/who').set(basic('mira')).expect(200, { principal: 'mira' })
    await request.get('/who').set(basic('zoë', 'a:b')).expect(200, { principal: 'zoë' })
    await request
      .get('/who')
      .expect(401)
      .expect('WWW-Authenticate', /^Basic realm="application".*Bearer/)
    await refused(
      request
        .get('/who')
        .set(basic('mira', 'x'))
        .expect('WWW-Authenticate', /^Basic/),
      401,
      'invalid_credentials',
    )
    await refused(request.get('/who').set('Authorization', 'Basic !!'), 401, 'invalid_credentials')
    const off = await serveWithAuth(host, t)
    await refused(off.request.get('/who').set(basic('mira')), 401, 'token_missing')
  })
})

forEachHost(
  (host) => {
    test("a login works with the app's own body parser before or after combware", async (t) => {
      const parse = (app) => app.use(host.family === 'koa' ? koaBody() : host.framework.json())
      for (const shape of [{ before: parse }, { after: parse }]) {
        await (await serveWithAuth(host, t, {}, shape)).tryLogin('mira').expect(200)
      }
    })
  },
  'koa',
  'express',
)

test('a shiro.ini gives users, rights and URL rules, and an edit takes effect on reload', async (t) => {
  const text = (role) =>
    `[users]\nmira = mira-pw, ${role}\n[roles]\nviewer = order:read\n[urls]\n/who = roles[viewer]\n`
  const path = tempFile(t, 'shiro.ini', text('viewer'))
  const realm = iniRealm(path)
  const { login, who, logger } = await serveWithAuth(anyHost, t, { realms: [realm] })
  const tokens = await login('mira')
  await who(tokens).expect(200)
  writeFileSync(path, text('visitor'))
  const before = logger.warnings.filter(({ message }) => /plain text/.test(message)).length
  await realm.reload()
  await who(tokens).expect(403)
  assert.equal(before, 1)
})

test('routes can be moved or left out', async (t) => {
  const { request, as } = await serveWithAuth(anyHost, t, { routes: { login: '/sign-in', me: false } })
  await request.post('/sign-in').send({ username: 'mira', password: 'mira-pw' }).expect(200)
  await request.post('/auth/login').expect(401)
  await request
    .get('/auth/me')
    .set(await as('mira'))
    .expect(404)
})

test('plain-text passwords of a custom realm get one warning, and hashes none', async (t) => {
  const passwordHash = await hashPassword('sam-pw', { memoryKiB: 8, iterations: 1 })
  const { login, logger } = await serveWithAuth(anyHost, t, {
    realms: [testRealm({ sam: { passwordHash }, mira: {} })],
  })
  await login('sam')
  assert.deepEqual(logger.warnings, [])
  await login('mira')
  await login('mira')
  assert.equal(logger.warnings.length, 1)
  assert.doesNotMatch(JSON.stringify(logger.warnings), /mira-pw/)
})

test("an unknown user costs a check of the realm's own hash", async (t) => {
  const passwordHash = await hashPassword('sam-pw', { memoryKiB: 16, iterations: 3 })
  const { tryLogin } = await serveWithAuth(anyHost, t, { realms: [testRealm({ sam: { passwordHash } })] })
  const posted = t.mock.method(Worker.prototype, 'postMessage')
  await tryLogin('sam', 'guess').expect(401)
  await tryLogin('ghost', 'sam-pw').expect(401)
  assert.equal(posted.mock.callCount(), 2)
  assert.deepEqual(posted.mock.calls[1].arguments[0].salt, posted.mock.calls[0].arguments[0].salt)
})

test("only true from a realm's own check logs in, and its decoy runs for unknown users", async (t) => {
  const decoys = []
  const verdicts = { right: true, truthy: 'yes', late: Promise.resolve(true) }
  const realm = {
    ...testRealm(),
    checkPassword: (_, password) => verdicts[password],
    checkDecoy: (p) => decoys.push(p),
  }
  const { tryLogin } = await serveWithAuth(anyHost, t, { realms: [realm] })
  for (const [password, status] of Object.entries({ right: 200, late: 200, truthy: 401, 'mira-pw': 401 })) {
    await tryLogin('mira', password).expect(status)
  }
  await tryLogin('ghost', 'right').expect(401)
  assert.deepEqual(decoys, ['right'])
})

test('the three strategies decide as in Shiro, and rights add up across realms', async (t) => {
  const expected = {
    atLeastOneSuccessful: { both: 200, first: 200, second: 200, differs: 200, shutOnce: 200, asked: true },
    firstSuccessful: { both: 200, first: 200, second: 200, differs: 200, shutOnce: 200, asked: false },
    allSuccessful: { both: 200, first: 401, second: 401, differs: 401, shutOnce: 401, asked: true },
  }
  for (const [strategy, { asked, ...statuses }] of Object.entries(expected)) {
    const seen = []
    const first = testRealm({
      both: { roles: ['a'] },
      first: {},
      differs: { passwordHash: 'x' },
      shutOnce: { locked: true },
    })
    const second = {
      ...testRealm({ both: { roles: ['b'] }, second: {}, differs: {}, shutOnce: {} }),
      checkPassword: (name, password) => seen.push(name) > 0 && password === `${name}-pw`,
    }
    const { tryLogin, request, login } = await serveWithAuth(anyHost, t, { strategy, realms: [first, second] })
    for (const [name, status] of Object.entries(statuses)) await tryLogin(name).expect(status)
    assert.equal(seen.includes('both'), asked, strategy)
    assert.deepEqual((await request.get('/auth/me').set(bearer(await login('both')))).body.roles, ['a', 'b'])
  }
})

test('a rights-only realm adds roles, but logs nobody in and keeps nobody alive', async (t) => {
  const [users, extra] = [testRealm(), { ...testRealm({ mira: { roles: ['extra'] }, ghost: {} }), rightsOnly: true }]
  const { tryLogin, login, request, who, chassis } = await serveWithAuth(anyHost, t, { realms: [users, extra] })
  await tryLogin('ghost').expect(401)
  const tokens = await login('mira')
  assert.deepEqual((await request.get('/auth/me').set(bearer(tokens))).body.roles, ['viewer', 'extra'])
  users.users.delete('mira')
  chassis.auth.invalidate('mira')
  await refused(who(tokens), 401, 'token_revoked')
})

test('a good Basic password is checked once, until the account is looked up again', async (t) => {
  const tick = stopClock(t)
  let [password, checks] = ['mira-pw', 0]
  const realm = { ...testRealm(), checkPassword: (_, given) => ++checks > 0 && given === password }
  const { request, chassis } = await serveWithAuth(anyHost, t, { realms: [realm], jwt: false })
  const call = (given) => request.get('/who').set(basic('mira', given))
  for (let round = 0; round < 3; round++) await call('mira-pw').expect(200)
  assert.equal(checks, 1)
  password = 'second'
  chassis.auth.invalidate('mira')
  await call('mira-pw').expect(401)
  await call('second').expect(200)
  password = 'third'
  tick(30)
  await call('second').expect(401)
})

test('the app can issue tokens for a user whom it authenticated itself', async (t) => {
  const realms = [testRealm({ sso: { passwordHash: undefined }, shut: { locked: true } })]
  const { chassis, who, refresh, tryLogin } = await serveWithAuth(anyHost, t, { realms })
  const tokens = await chassis.auth.issueTokens('sso')
  await who(tokens).expect(200, { principal: 'sso' })
  await refresh(tokens).expect(200)
  await tryLogin('sso', 'undefined').expect(401)
  for (const name of ['shut', 'ghost']) await assert.rejects(chassis.auth.issueTokens(name), { status: 401 })
  await assert.rejects(chassis.auth.revokeAll(7), TypeError)
})
