import assert from 'node:assert/strict'
import { test } from 'node:test'
import { memoryStore } from 'combware'
import { anyHost, refused, serveWithAuth, stopClock } from '../../../support/auth'
import { deferred } from '../../../support/wire'

/** Like a directory: it shows no hash, and its verdict can be held up on the way back. */
function directory() {
  const realm = {
    password: 'mira-pw',
    pause: () => undefined,
    account: () => ({}),
    async checkPassword(_name, password) {
      const verdict = password === realm.password
      await realm.pause()
      return verdict
    },
  }
  return realm
}

/** Begins a login, and returns the function that lets it finish. */
async function heldLogin(realm, tryLogin) {
  const [checked, answer] = [deferred(), deferred()]
  realm.pause = () => {
    realm.pause = () => undefined
    checked.resolve()
    return answer.promise
  }
  const sent = tryLogin('mira').then((response) => response)
  await checked.promise
  return () => {
    answer.resolve()
    return sent
  }
}

test('a login with the old password that revokeAll overtakes, on any instance, gets no tokens', async (t) => {
  const realm = directory()
  const shared = [{ realms: [realm] }, { options: { store: memoryStore() } }]
  const [one, two] = [await serveWithAuth(anyHost, t, ...shared), await serveWithAuth(anyHost, t, ...shared)]
  const finish = await heldLogin(realm, one.tryLogin)
  realm.password = 'new'
  await two.chassis.auth.revokeAll('mira')
  await refused(finish(), 401, 'invalid_credentials')
  assert.deepEqual([one.events[0].type, one.events[0].reason], ['login_failed', 'token_revoked'])
  await one.who((await one.tryLogin('mira', 'new').expect(200)).body).expect(200)
})

test("a login is not troubled by the user's other logins and logouts meanwhile", async (t) => {
  const realm = directory()
  const { tryLogin, login, logout, who } = await serveWithAuth(anyHost, t, { realms: [realm] })
  const finish = await heldLogin(realm, tryLogin)
  await logout(await login('mira')).expect(204)
  await who((await finish()).body).expect(200)
})

test('a token whose refresh the store was slow to confirm does not outlast a revocation made meanwhile', async (t) => {
  const tick = stopClock(t)
  const store = memoryStore()
  const slow = { ...store }
  const one = await serveWithAuth(anyHost, t, {}, { options: { store: slow } })
  const two = await serveWithAuth(anyHost, t, {}, { options: { store } })
  const tokens = await one.login('mira')
  slow.compareAndSet = async (...args) => {
    const wasSet = store.compareAndSet(...args)
    await two.chassis.auth.revokeAll('mira')
    tick(5)
    return wasSet
  }
  const late = (await one.refresh(tokens).expect(200)).body
  await refused(two.who(late), 401, 'token_revoked')
  tick(896)
  await refused(two.who(late), 401, 'token_expired')
})

test('revokeAll on an instance whose clock is behind also ends a login that gave way to maxLogins', async (t) => {
  const now = Date.UTC(2030, 0, 1)
  stopClock(t, now)
  const { login, refresh, who, chassis } = await serveWithAuth(anyHost, t, { jwt: { maxLogins: 2 } })
  const first = await login('mira')
  const displaced = await login('mira')
  await refresh(first).expect(200)
  await login('mira')
  t.mock.timers.setTime(now - 60_000)
  await chassis.auth.revokeAll('mira')
  await refused(who(displaced), 401, 'token_revoked')
  await who(await login('mira')).expect(200)
})
