import assert from 'node:assert/strict'
import { test } from 'node:test'
import jwt from 'jsonwebtoken'
import { anyHost, basic, otherSecret, refused, serveWithAuth, testRealm } from '../../../support/auth'

/** Like a database that ignores letter case, and also finds a user by mail address. */
function lenientRealm(names = ['mira', 'noor']) {
  const users = new Map(names.map((username) => [username.toLowerCase(), { username, passwordHash: `${username}-pw` }]))
  const realm = {
    users,
    lookups: 0,
    async account(typed) {
      realm.lookups++
      const found = users.get(typed.toLowerCase().replace(/@.*/, ''))
      return found && { ...found }
    },
  }
  return realm
}

const legacy = { secret: otherSecret, until: '2999-01-01' }

test("the account's own name is the principal, however it was typed, and other realms are asked for it", async (t) => {
  const rights = {
    rightsOnly: true,
    account: (name) => (name === 'mira' ? { roles: ['viewer'] } : undefined),
  }
  const auth = { realms: [lenientRealm(), rights], basic: true }
  const { tryLogin, request, as, events } = await serveWithAuth(anyHost, t, auth)
  const { access_token } = (await tryLogin('Mira', 'mira-pw').expect(200)).body
  for (const headers of [{ Authorization: access_token }, basic('MIRA', 'mira-pw'), await as('mira@shop.example')]) {
    await request
      .get('/auth/me')
      .set(headers)
      .expect({ principal: 'mira', roles: ['viewer'], permissions: [] })
  }
  assert.deepEqual(new Set(events.map(({ principal }) => principal)), new Set(['mira']))
})

test('revokeAll under any spelling ends the tokens of every spelling, old ones too', async (t) => {
  for (const spelling of ['mira', 'MIRA']) {
    const auth = { realms: [lenientRealm()], jwt: { legacy } }
    const { tryLogin, who, refresh, chassis } = await serveWithAuth(anyHost, t, auth)
    const [tokens, old] = [(await tryLogin('Mira', 'mira-pw')).body, jwt.sign({ sub: 'miRa' }, otherSecret)]
    for (const token of [tokens, old]) await who(token).expect({ principal: 'mira' })
    await chassis.auth.revokeAll(spelling)
    for (const sent of [who(tokens), refresh(tokens), who(old)]) await refused(sent, 401, 'token_revoked')
  }
})

test('revokeAll ends the tokens of the name given even while the realm is down, and says that it is', async (t) => {
  const realm = lenientRealm()
  const { login, who, chassis } = await serveWithAuth(anyHost, t, { realms: [realm] })
  const tokens = await login('mira')
  t.mock.method(realm, 'account', () => Promise.reject(new Error('no database')))
  await assert.rejects(chassis.auth.revokeAll('mira'), /no database/)
  await refused(who(tokens), 401, 'token_revoked')
})

test('another spelling is cached with its account, and forgotten with it', async (t) => {
  const realm = lenientRealm()
  const { who, chassis } = await serveWithAuth(anyHost, t, { realms: [realm], jwt: { legacy } })
  const old = jwt.sign({ sub: 'Mira' }, otherSecret)
  await who(old).expect(200)
  const { lookups } = realm
  await who(old).expect(200)
  assert.equal(realm.lookups, lookups)
  realm.users.get('mira').locked = true
  chassis.auth.invalidate('mira')
  await refused(who(old), 401, 'token_revoked')
})

test('guesses under other spellings count against the one account', async (t) => {
  const { tryLogin } = await serveWithAuth(anyHost, t, { realms: [lenientRealm()], throttle: { perAccount: 2 } })
  const guesses = await Promise.all([1, 2, 3, 4, 5].map((at) => tryLogin(`mira@${at}.example`, 'guess')))
  assert.deepEqual(guesses.map(({ status }) => status).sort(), [401, 401, 429, 429, 429])
  await tryLogin('noor').expect(200)
  await tryLogin('mira@6.example', 'mira-pw', '203.0.113.5').expect(200)
})

test("someone who registers as Admin does not get another realm's admin", async (t) => {
  const { tryLogin, login, request } = await serveWithAuth(anyHost, t, {
    realms: [testRealm(), lenientRealm(['Admin'])],
  })
  await tryLogin('admin', 'Admin-pw').expect(401)
  const rolesOf = async (name) =>
    (await request.get('/auth/me').set('Authorization', (await login(name)).access_token)).body.roles
  assert.deepEqual([await rolesOf('Admin'), await rolesOf('admin')], [[], ['administrator', 'viewer']])
})

test("neither an account's name nor an old token makes a local user an outside issuer's", async (t) => {
  const outsider = 'https://id.example#ann'
  const trusted = [{ issuer: 'https://id.example', jwksUrl: 'http://127.0.0.1:1/never-asked', audience: 'shop' }]
  const realms = [{ account: () => ({ username: outsider, passwordHash: 'ann-pw' }) }]
  const { tryLogin, who } = await serveWithAuth(anyHost, t, { realms, jwt: { trusted, legacy } })
  await who(jwt.sign({ sub: outsider }, otherSecret)).expect(401)
  await tryLogin('ann').expect(401)
})

test('a name that leads on to a third is nobody, and one that is not text is a fault', async (t) => {
  const account = (name) => ({ username: name === 'seven' ? 7 : `${name}x`, passwordHash: 'right' })
  const { tryLogin } = await serveWithAuth(anyHost, t, { realms: [{ account, checkDecoy() {} }] })
  await tryLogin('mira', 'right').expect(401)
  await tryLogin('seven', 'right').expect(500)
})
