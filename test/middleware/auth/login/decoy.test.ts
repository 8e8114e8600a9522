import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Worker } from 'node:worker_threads'
import { hashPassword } from 'combware'
import { anyHost, serveWithAuth, testRealm } from '../../../support/auth'

test('every refused login costs one hash, also for and after an account whose password is no usable hash', async (t) => {
  const realm = testRealm({
    mira: { passwordHash: await hashPassword('mira-pw', { memoryKiB: 8, iterations: 1 }) },
    foreign: { passwordHash: 'pbkdf2_sha256$600000$salt$digest' },
    plain: {},
  })
  const { tryLogin, logger } = await serveWithAuth(anyHost, t, { realms: [realm] })
  const hashes = t.mock.method(Worker.prototype, 'postMessage')
  for (const name of ['mira', 'foreign', 'nobody', 'plain', 'nobody', 'foreign']) {
    hashes.mock.resetCalls()
    await tryLogin(name, 'guess').expect(401)
    assert.deepEqual([name, hashes.mock.calls.map((call) => call.arguments[0].memorySize)], [name, [8]])
  }
  await tryLogin('plain').expect(200)
  assert.equal(logger.warnings.filter(({ message }) => message.includes('cannot be read')).length, 1)
  assert.doesNotMatch(JSON.stringify(logger.warnings), /salt|plain-pw/)
})
