import assert from 'node:assert/strict'
import crypto from 'node:crypto'
import { test } from 'node:test'
import jwt from 'jsonwebtoken'
import { anyHost, serveWithAuth, stopClock, testRealm } from '../../../support/auth'
import { deferred, until } from '../../../support/wire'

const urls = { '/who': 'roles[viewer], perms[order:read]' }

test('a known token is decided at once, with no promise, no cryptography and no look-up', async (t) => {
  let isSameTurn = false
  const turns = []
  const filters = [
    {
      order: -10_001,
      afterReceiveRequest() {
        isSameTurn = true
        queueMicrotask(() => {
          isSameTurn = false
        })
      },
    },
    { order: -9999, afterReceiveRequest: () => void turns.push(isSameTurn) },
  ]
  stopClock(t)
  const { login, who, realm } = await serveWithAuth(anyHost, t, { urls }, { options: { filters } })
  const tokens = await login('mira')
  const [verify, hmac] = [t.mock.method(jwt, 'verify'), t.mock.method(crypto, 'createHmac')]
  for (let round = 0; round < 3; round++) await who(tokens).expect(200)
  assert.deepEqual([verify.mock.callCount(), hmac.mock.callCount(), realm.lookups], [1, 1, 1])
  assert.equal(verify.mock.calls[0].arguments[1].type, 'secret', 'a key object, parsed at the start')
  assert.deepEqual(turns.slice(1), [true, true, true])
})

test('rights follow the realm: after the cache time, on invalidate, and on a new revision', async (t) => {
  const tick = stopClock(t)
  const realm = { ...testRealm(), revision: 1 }
  const { login, who, chassis } = await serveWithAuth(anyHost, t, { urls, realms: [realm] })
  const tokens = await login('mira')
  const { auth } = chassis
  let [role, status] = ['viewer', 200]
  for (const forget of [
    () => tick(30),
    () => auth.invalidate('mira'),
    () => auth.invalidate(),
    () => realm.revision++,
  ]) {
    role = role === 'viewer' ? 'visitor' : 'viewer'
    realm.users.get('mira').roles = [role]
    await who(tokens).expect(status)
    forget()
    status = role === 'viewer' ? 200 : 403
    await who(tokens).expect(status)
  }
})

test('requests share one slow look-up, and one that an invalidate overtakes is not kept', async (t) => {
  stopClock(t)
  let arrived = 0
  const filters = [{ order: -10_001, afterReceiveRequest: () => void arrived++ }]
  const { chassis, who, realm } = await serveWithAuth(anyHost, t, { urls }, { options: { filters } })
  const tokens = await chassis.auth.issueTokens('mira')
  chassis.auth.invalidate('mira')
  const [outdated, answer] = [realm.account('mira'), deferred()]
  const lookup = t.mock.method(realm, 'account', () => answer.promise)
  const waiting = Promise.all([who(tokens), who(tokens), who(tokens)])
  await until(() => arrived === 3)
  assert.equal(lookup.mock.callCount(), 1)
  lookup.mock.restore()
  realm.users.get('mira').roles = []
  chassis.auth.invalidate('mira')
  answer.resolve(outdated)
  await waiting
  await who(tokens).expect(403)
})

test('a look-up that never answers does not hold up the user for good', async (t) => {
  const tick = stopClock(t)
  const { login, who, realm } = await serveWithAuth(anyHost, t)
  const tokens = await login('mira')
  tick(30)
  const lookup = t.mock.method(realm, 'account', () => deferred().promise)
  who(tokens).catch(() => {})
  await until(() => lookup.mock.callCount() === 1)
  lookup.mock.restore()
  tick(30)
  await who(tokens).expect(200)
})

test('both caches keep to their size', async (t) => {
  stopClock(t)
  const { login, who, realm } = await serveWithAuth(anyHost, t, { cache: { size: 2 } })
  const all = [await login('admin'), await login('mira'), await login('noor')]
  const verify = t.mock.method(jwt, 'verify')
  for (const tokens of [...all, ...all]) await who(tokens).expect(200)
  assert.deepEqual([verify.mock.callCount(), realm.lookups], [6, 9])
})
