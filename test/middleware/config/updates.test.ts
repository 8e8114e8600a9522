// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are placeholders of microservice.yaml
import assert from 'node:assert/strict'
import { renameSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { test } from 'node:test'
import { createChassis, loadConfig } from 'combware'
import { memoryLogger } from '../../support/memory-logger'
import { tempFile } from '../../support/temp-files'
import { until } from '../../support/wire'

const limit = 'servicecomb.rest.server.connection-limit'

async function running(t, options = {}) {
  const path = tempFile(t, 'microservice.yaml', `${limit}: 5`)
  const config = loadConfig(path, { env: {}, ...options })
  const logger = memoryLogger()
  const chassis = createChassis({ config, logger })
  const server = createServer()
  t.after(() => chassis.stop())
  await chassis.start(server)
  return { path, config, logger, chassis, server }
}

test('an update wins over variables and reloads, until it is taken back', async (t) => {
  const { config, server } = await running(t, { env: { SERVICECOMB_REST_SERVER_CONNECTION_LIMIT: '6' } })
  config.update({ cse: { 'rest.server': { 'connection-limit': 7 } } })
  config.update()
  assert.deepEqual([server.maxConnections, config.get(limit)], [7, 7])
  config.update({ [limit]: null })
  assert.equal(server.maxConnections, 6)
})

test('a bad update changes nothing', async (t) => {
  const { config, server, path } = await running(t)
  const bad = [
    [{ 'servicecomb.boot.turnDown.waitInSeconds': -1 }, /config\.update\(\): .*waitInSeconds: expected a time/],
    [{ 'servicecomb.cors.enabled': 'perhaps' }, /expected true or false/],
    [{ when: new Date() }, /when: expected text, a number/],
  ]
  for (const [changes, expected] of bad) assert.throws(() => config.update({ [limit]: 9, ...changes }), expected)
  writeFileSync(path, '')
  assert.throws(() => config.update(), /the file is empty/)
  assert.deepEqual([server.maxConnections, config.get(limit)], [5, 5])
})

test('an update that one chassis refuses reaches no other', async (t) => {
  const { config, server } = await running(t)
  const key = 'servicecomb.handler.chain.Provider.service.second'
  createChassis({ config, service: { name: 'second' } })
  assert.throws(() => config.update({ [limit]: 9, [key]: '${MISSING}' }), /has no value/)
  assert.equal(server.maxConnections, 5)
})

test('a change that has no effect is warned of, once', async (t) => {
  const { config, logger } = await running(t)
  config.update({ 'servicecomb.service.name': 'renamed', 'servicecomb.typo': 1 })
  config.update({ [limit]: 6 })
  assert.deepEqual(
    logger.warnings.map(({ keys }) => keys),
    [['servicecomb.service.name'], ['servicecomb.typo']],
  )
})

test('a watched file is reloaded, and a broken edit keeps the old values', async (t) => {
  const { path, server, logger } = await running(t, { watch: 5 })
  const save = (text) => {
    writeFileSync(`${path}.new`, text)
    renameSync(`${path}.new`, path)
  }
  save(`${limit}: 6`)
  await until(() => server.maxConnections === 6)
  save(`\n${limit}: many`)
  await until(() => logger.errors.length > 0)
  assert.match(logger.errors[0].err.message, /yaml:2: /)
  assert.equal(server.maxConnections, 6)
  save('{}')
  await until(() => server.maxConnections === undefined)
  assert.equal(logger.errors.length, 1)
})

test('the watch is opt-in, and ends with the chassis', async (t) => {
  t.mock.timers.enable({ apis: ['setInterval'] })
  const [unwatched, stopped, watched] = [
    await running(t),
    await running(t, { watch: true }),
    await running(t, { watch: true }),
  ]
  await stopped.chassis.stop()
  for (const { path } of [unwatched, stopped, watched]) writeFileSync(path, `${limit}: 66`)
  t.mock.timers.tick(1000)
  assert.equal(watched.config.get(limit), 5, 'a file that has just changed may be half written')
  t.mock.timers.tick(1000)
  assert.deepEqual(
    [unwatched, stopped, watched].map(({ config }) => config.get(limit)),
    [5, 5, 66],
  )
})
