import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import { anyHost, basic, refused, serveWithAuth, stopClock, testRealm } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'
import { deferred, until } from '../../../support/wire'

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, at) => make(at)))
const tally = (responses, status) => responses.filter((response) => response.status === status).length

/** A realm whose password checks all wait, so that tries really overlap. */
function heldRealm() {
  const gate = deferred()
  const realm = {
    ...testRealm(),
    checks: 0,
    release: gate.resolve,
    async checkPassword(name, password) {
      realm.checks++
      await gate.promise
      return password === `${name}-pw`
    },
  }
  return realm
}

forEachHost((host) => {
  test('of 30 parallel guesses ten are checked, and the rest hear how long to wait', async (t) => {
    const tick = stopClock(t)
    const realm = heldRealm()
    const { tryLogin } = await serveWithAuth(host, t, { realms: [realm] })
    const guesses = times(30, (at) => tryLogin('mira', `guess ${at}`))
    await until(() => realm.checks >= 10)
    realm.release()
    const answers = await guesses
    assert.deepEqual([tally(answers, 401), tally(answers, 429), realm.checks], [10, 20, 10])
    tick(600)
    await refused(tryLogin('mira').expect('Retry-After', '300'), 429, 'too_many_attempts')
    tick(300)
    await tryLogin('mira').expect(200)
  })

  test('good logins are not counted, however many come at once', async (t) => {
    const realm = heldRealm()
    const { tryLogin } = await serveWithAuth(host, t, { realms: [realm] })
    const logins = times(30, () => tryLogin('mira'))
    await until(() => realm.checks >= 10)
    realm.release()
    assert.equal(tally(await logins, 200), 30)
  })
})

test('strangers cannot lock a user out, and get one guess an address once the account is under attack', async (t) => {
  const { tryLogin } = await serveWithAuth(anyHost, t)
  await times(10, (at) => tryLogin(at % 2 ? 'MIRA ' : 'mira', 'guess', `198.51.100.${at}`).expect(401))
  await tryLogin('mira', 'guess', '198.51.100.1').expect(429)
  await tryLogin('mira', 'guess', '198.51.100.99').expect(401)
  await tryLogin('mira', 'guess', '198.51.100.99').expect(429)
  await tryLogin('noor', 'noor-pw', '198.51.100.99').expect(200)
  await times(5, () => tryLogin('mira', 'mira-pw', '203.0.113.5').expect(200))
})

test('an address that tries many names is stopped, an IPv6 one with its subnet, and logins in between do not help', async (t) => {
  const { tryLogin } = await serveWithAuth(anyHost, t, { realms: [{ ...testRealm(), checkDecoy() {} }] })
  for (let at = 0; at < 10; at++) {
    await tryLogin('noor', 'noor-pw', '2001:db8:0:1::1').expect(200)
    await tryLogin(`user${at}`, 'guess', `2001:db8:0:1::${at + 2}`).expect(401)
  }
  await tryLogin('mira', 'mira-pw', '2001:db8:0:1:ffff::1').expect(429)
  await tryLogin('mira', 'mira-pw', '2001:db8:1::1').expect(200)
})

test('a forwarded address counts only through a trusted proxy', async (t) => {
  const auth = { throttle: { perAddress: 1 } }
  const { tryLogin } = await serveWithAuth(anyHost, t, auth, { options: { trustProxy: [] } })
  await tryLogin('mira', 'guess', '198.51.100.1').expect(401)
  await tryLogin('noor', 'guess', '198.51.100.2').expect(429)
})

test('Basic is throttled too, and a password that is cached for its owner is no way round', async (t) => {
  const { request } = await serveWithAuth(anyHost, t, { basic: true, throttle: { perAddress: 2 } })
  const call = (password, from) => request.get('/who').set(basic('mira', password)).set('X-Forwarded-For', from)
  await call('mira-pw', '203.0.113.5').expect(200)
  await times(2, (at) => call(`guess ${at}`, '198.51.100.1').expect(401))
  await refused(call('mira-pw', '198.51.100.1'), 429, 'too_many_attempts')
  await call('mira-pw', '203.0.113.5').expect(200)
})

test('a realm that is down costs no tries, but a check that throws does', async (t) => {
  const realm = testRealm()
  const { tryLogin } = await serveWithAuth(anyHost, t, { realms: [realm], throttle: { perAddress: 1 } })
  const lookup = t.mock.method(realm, 'account', () => turn().then(() => Promise.reject(new Error('no database'))))
  await times(3, () => tryLogin('mira').expect(500))
  lookup.mock.restore()
  await tryLogin('mira').expect(200)

  const throwing = { ...testRealm(), checkPassword: () => Promise.reject(new Error('bind failed')) }
  const directory = await serveWithAuth(anyHost, t, { realms: [throwing], throttle: { perAddress: 1 } })
  await directory.tryLogin('mira').expect(500)
  await directory.tryLogin('mira').expect(429)
})

test('the throttle can be switched off', async (t) => {
  const { tryLogin } = await serveWithAuth(anyHost, t, { throttle: false })
  await times(15, () => tryLogin('mira', 'guess').expect(401))
})
