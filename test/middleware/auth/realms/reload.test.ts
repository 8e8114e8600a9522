import assert from 'node:assert/strict'
import { renameSync, rmSync, writeFileSync } from 'node:fs'
import { test } from 'node:test'
import { createChassis, iniRealm } from 'combware'
import { forEachHost } from '../../../support/hosts'
import { memoryLogger } from '../../../support/memory-logger'
import { tempFile } from '../../../support/temp-files'

const ini = (roles, chain = 'authc, roles[viewer]') => `[users]\nann = moss, ${roles}\n[urls]\n/orders = ${chain}\n`
const authOf = (realm) => ({ realms: [realm], jwt: { secret: 'a secret of thirty-two bytes, or more' } })

forEachHost((host) => {
  async function serve(t) {
    const path = tempFile(t, 'shiro.ini', ini('viewer'))
    const realm = iniRealm(path)
    const { request, logger } = await host.serve(t, { auth: authOf(realm) }, { routes: { 'GET /orders': () => 'ok' } })
    const { body } = await request.post('/auth/login').send({ username: 'ann', password: 'moss' }).expect(200)
    const orders = () => request.get('/orders').auth(body.access_token, { type: 'bearer' })
    await orders().expect(200)
    return { path, realm, orders, logger }
  }

  test('a reload changes roles, URL rules and passwords for the next request', async (t) => {
    const { path, realm, orders } = await serve(t)
    for (const [text, status] of [
      [ini('guest'), 403],
      [ini('guest', 'authc, roles[guest]'), 200],
      [ini('viewer').replace('moss', 'reed'), 401],
    ]) {
      writeFileSync(path, text)
      realm.reload()
      await orders().expect(status)
    }
  })

  test('a broken edit throws, and keeps all of the old rules', async (t) => {
    const { path, realm, orders } = await serve(t)
    for (const text of [`${ini('guest')}broken`, ini('guest', 'authc, noSuchFilter')]) {
      writeFileSync(path, text)
      assert.throws(() => realm.reload(), { name: 'ConfigError', message: /shiro\.ini:\d/ })
      await orders().expect(200)
    }
  })

  test("the file's warnings are logged once", async (t) => {
    const { realm, logger } = await serve(t)
    const logged = logger.warnings.map(({ message }) => message).filter((message) => message.includes('plain text'))
    assert.equal(logged.length, 1)
    assert.deepEqual(logged, realm.warnings)
  })
})

function watched(t) {
  t.mock.timers.enable({ apis: ['setInterval'] })
  const path = tempFile(t, 'shiro.ini', ini('viewer'))
  const realm = iniRealm(path, { watch: true })
  const logger = memoryLogger()
  const chassis = createChassis({ logger, auth: authOf(realm) })
  function rolesAfter(polls) {
    for (let poll = 0; poll < polls; poll++) t.mock.timers.tick(1000)
    return realm.account('ann')?.roles
  }
  return { path, realm, logger, chassis, rolesAfter }
}

test('a watch takes an edit once the file has settled, never half of it', (t) => {
  const { path, realm, rolesAfter } = watched(t)
  assert.deepEqual(rolesAfter(3), ['viewer'])
  writeFileSync(path, '[users]\nann = moss, edi')
  assert.deepEqual(rolesAfter(1), ['viewer'])
  writeFileSync(`${path}.new`, ini('editor'))
  renameSync(`${path}.new`, path)
  assert.deepEqual(rolesAfter(5), ['editor'])
  assert.equal(realm.revision, 1)
})

test('a watch logs a broken or missing file once, and takes the mended one', (t) => {
  const { path, logger, rolesAfter } = watched(t)
  writeFileSync(path, '[users]\nann')
  assert.deepEqual(rolesAfter(5), ['viewer'])
  rmSync(path)
  assert.deepEqual(rolesAfter(5), ['viewer'])
  assert.match(logger.errors.map(({ err }) => err.message).join('\n'), /^.*shiro\.ini:2: .*\n.*no such file.*$/)
  writeFileSync(path, ini('editor'))
  assert.deepEqual(rolesAfter(2), ['editor'])
})

test('a watch ends when its last chassis stops, and goes on after a new start', async (t) => {
  const { path, realm, logger, chassis, rolesAfter } = watched(t)
  const other = createChassis({ logger, auth: authOf(realm) })
  await Promise.all([chassis.start(), other.start()])
  await other.stop()
  writeFileSync(path, ini('editor'))
  assert.deepEqual(rolesAfter(3), ['editor'])
  await chassis.stop()
  writeFileSync(path, ini('administrator'))
  assert.deepEqual(rolesAfter(3), ['editor'])
  await chassis.start()
  assert.deepEqual(rolesAfter(3), ['administrator'])
  await chassis.stop()
})

test('a watch ends with a chassis that is stopped without having started', async (t) => {
  const { path, chassis, rolesAfter } = watched(t)
  await chassis.stop()
  writeFileSync(path, ini('administrator'))
  assert.deepEqual(rolesAfter(3), ['viewer'])
})
