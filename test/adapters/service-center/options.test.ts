import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis, loadConfig } from 'combware'
import { serviceCenter } from 'combware/service-center'
import { tempFile } from '../../support/temp-files'
import { fleetFor } from './fleet'

const configOf = (t, yaml: string) => loadConfig(tempFile(t, 'microservice.yaml', yaml))

const spellings = {
  '2.8': (address: string) => `cse.service.registry: { address: "${address}", instance.healthCheck.interval: 42 }`,
  '3.x': (address: string) => `servicecomb.registry.sc: { address: "${address}", healthCheckIntervalInSeconds: 42 }`,
}

for (const [generation, yamlWith] of Object.entries(spellings)) {
  test(`takes its addresses and timing from a microservice.yaml of Java Chassis ${generation}`, async (t) => {
    const { center, relay, start, listed } = await fleetFor(t)
    relay.mode = 'down'
    const config = configOf(t, yamlWith(`${relay.url}, ${(await center.relay()).url}`))
    const { chassis, logger } = await start('orders', { config }, { address: undefined, heartbeatInterval: undefined })
    assert.equal((await listed('orders'))[0].healthCheck.interval, 42)
    assert.deepEqual(logger.warnings, [])
    await chassis.stop()
  })
}

test('options in code win over microservice.yaml', async (t) => {
  const { center, start, listed } = await fleetFor(t)
  const other = await center.relay()
  await start('orders', { config: configOf(t, spellings['2.8'](other.url)) }, { heartbeatInterval: '50s' })
  assert.equal((await listed('orders'))[0].healthCheck.interval, 50)
  assert.equal(other.attempts, 0)
})

test('a mistake in the options is refused at once', () => {
  const mistakes = [
    [{ adress: 'http://127.0.0.1' }, /adress is not an option. Did you mean "address"/],
    [{ address: '127.0.0.1:30100' }, /serviceCenter.address: expected an address/],
    [{ address: ['http://root:secret@127.0.0.1'] }, /^(?!.*secret).*with no login/],
    [{ account: { name: 'root' } }, /account.password/],
    [{ heartbeatInterval: 5 }, /heartbeatInterval: a number is milliseconds/],
    [{ timeout: 'soon' }, /timeout: "soon" is not a duration/],
    [{ project: '../x' }, /project/],
  ] as const
  for (const [options, message] of mistakes) {
    assert.throws(() => serviceCenter(options as object), { name: 'ConfigError', message })
  }
})

test('a mistake in microservice.yaml or in the identity stops createChassis', (t) => {
  const good = 'servicecomb.service.registry.address: http://127.0.0.1\n'
  const mistakes = [
    ['a: b', /serviceCenter.address: give an address/],
    ['servicecomb.service.registry.address: 127.0.0.1', /microservice.yaml:1.*expected an address/],
    [`${good}servicecomb.service.registry.instance.pull.interval: 0`, /microservice.yaml:2.*1 or more/],
    [`${good}servicecomb.credentials.rbac.enabled: true`, /it needs servicecomb.credentials.account.name/],
    [`${good}servicecomb.service.environment: test`, /service.environment.*"test".*testing/],
  ] as const
  for (const [yaml, message] of mistakes) {
    const create = () => createChassis({ config: configOf(t, yaml), registry: serviceCenter() })
    assert.throws(create, { name: 'ConfigError', message })
  }
})
