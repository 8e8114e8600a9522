import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect } from 'node:util'
import { loadConfig } from 'combware'
import { stringify } from 'yaml'
import { uniqueApplication } from '../../support/service-center'
import { tempFile } from '../../support/temp-files'
import { until } from '../../support/wire'
import { fleetFor } from './fleet'

const logins = /^POST \/v4\/token/

test('logs in once, and again when the server stops taking the token', async (t) => {
  const { relay, start, listed } = await fleetFor(t, { wantsToken: true })
  const { chassis, logger } = await start('orders')
  assert.equal((await listed('orders')).length, 1)
  assert.equal(relay.matching(logins).length, 1)

  relay.spoiledToken = relay.seen.at(-1).authorization
  relay.beforeAnswer = (line) => logins.test(line) && Object.assign(relay, { spoiledToken: undefined })
  await chassis.stop()
  assert.equal(relay.matching(logins).length, 2)
  assert.deepEqual(await listed('orders'), [])
  assert.deepEqual(logger.warnings, [])
})

test('a wrong or missing account fails the start, and the password stays out of the error and the log', async (t) => {
  const { member, start } = await fleetFor(t, { wantsToken: true })
  const orders = await member('orders', {}, { account: { name: uniqueApplication(), password: 'Not-this-one-1' } })
  await assert.rejects(orders.start(), { name: 'ConfigError', message: /401202.*serviceCenter\.account/ })
  assert.doesNotMatch(inspect([orders.chassis.startError, orders.logger], { depth: 9 }), /Not-this-one/)
  await assert.rejects(start('orders', {}, { account: undefined }), { message: /401204.*serviceCenter\.account/ })
})

test('a wrong password is not sent again and again', async (t) => {
  const { relay, start } = await fleetFor(t, { wantsToken: true })
  relay.mode = 'down'
  const account = { name: uniqueApplication(), password: 'Not-this-one-1' }
  const shop = await start('shop', {}, { account, heartbeatInterval: 20 })
  relay.mode = 'up'
  await until(() => shop.logger.warnings.some(({ problem }) => problem.includes('401202')))
  for (const name of ['a', 'b', 'c']) assert.deepEqual(await shop.ask(name), { code: 'no_instance' })
  assert.equal(relay.matching(logins).length, 1)
})

test('the account may come from microservice.yaml', async (t) => {
  const { center, start, listed } = await fleetFor(t, { wantsToken: true })
  const yaml = stringify({ 'servicecomb.credentials': { 'rbac.enabled': true, account: center.account } })
  await start('orders', { config: loadConfig(tempFile(t, 'microservice.yaml', yaml)) }, { account: undefined })
  assert.equal((await listed('orders')).length, 1)
})

test('an account does no harm where the server wants none', async (t) => {
  const { center, start, listed } = await fleetFor(t)
  await start('orders', {}, { account: center.account ?? { name: 'root', password: 'Never-sent-1' } })
  assert.equal((await listed('orders')).length, 1)
})
