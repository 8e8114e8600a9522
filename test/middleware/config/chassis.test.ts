// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are placeholders of microservice.yaml
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis } from 'combware'
import { createSettings } from '../../../middleware/config'
import { forEachHost } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { yamlConfig } from '../../support/yaml-config'

const identityOf = (options) => createSettings(options, memoryLogger()).service

const oldKeys = `
APPLICATION_ID: shop
service_description: { name: orders, version: 1.10, environment: testing, properties: { allowCrossApp: true } }
instance_description.properties.zone: east
`

test('the old identity keys are read', (t) => {
  assert.deepEqual(identityOf({ config: yamlConfig(t, oldKeys) }), {
    application: 'shop',
    name: 'orders',
    version: '1.10',
    environment: 'testing',
    properties: { allowCrossApp: 'true' },
    instanceProperties: { zone: 'east' },
  })
})

test('code wins over the current identity keys, and they over the old', (t) => {
  const text = `${oldKeys}servicecomb.service: { name: billing, version: 2, properties.a: b }`
  const config = yamlConfig(t, text, { env: { SERVICECOMB_ENV: 'production' } })
  const { name, version, environment, properties } = identityOf({
    config,
    service: { version: '3.0', name: undefined, properties: { c: 'd' } },
  })
  assert.deepEqual([name, version, environment, properties], ['billing', '3.0', 'production', { a: 'b', c: 'd' }])
})

test('an identity that a registry would refuse stops the start', (t) => {
  for (const name of ['', 'a/b', 'a:b', '-a', 'a\r\nb', 'x'.repeat(129)]) {
    assert.throws(() => createChassis({ service: { name } }), /service\.name: expected/)
  }
  for (const version of ['1.0.0-beta', '1.2.3.4.5', '40000', 1]) {
    assert.throws(() => createChassis({ service: { version } }), /service\.version: expected/)
  }
  assert.throws(() => createChassis({ service: { nmae: 'a' } }), /Did you mean "name"/)
  const withName = (name) => () => createChassis({ config: yamlConfig(t, `\nservice_description.name: ${name}`) })
  assert.throws(withName('my orders'), /yaml:2: service_description\.name: expected/)
  assert.throws(withName('${NAME}'), /yaml:2: .*has no value/)
})

test('keys that nothing reads are named in one warning, without their values', (t) => {
  const text =
    'servicecomb-config-order: 1\nbase: a\nservicecomb.service.name: ${base}\ncse.highway.key: hunter2\nmine: 1'
  const env = { SERVICECOMB_SERVICE_VERSION: '2', SERVICECOMB_TYPO: 'hunter2', HOME: '/' }
  const config = yamlConfig(t, text, { env })
  config.get('mine')
  const logger = memoryLogger()
  createChassis({ config, logger })
  assert.deepEqual(logger.warnings, [
    {
      keys: ['servicecomb.highway.key', 'SERVICECOMB_TYPO'],
      message: 'combware does not act on these configuration keys',
    },
  ])
})

const marker = (name) => ({
  name,
  handle({ res }, next) {
    res.appendHeader('x-ran', name)
    return next()
  },
})
const chain = (t, lines) => yamlConfig(t, `servicecomb.handler.chain.Provider:\n  ${lines.join('\n  ')}`)

forEachHost((host) => {
  test('the chain orders handlers by name, and one that it does not name still runs', async (t) => {
    const config = chain(t, ['default: second, qps-flowcontrol-provider, auth-provider, second'])
    const handlers = ['unnamed', 'auth-provider', 'second'].map(marker)
    const { request } = await host.serve(t, { config, handlers }, { routes: { 'GET /': () => 'ok' } })
    await request.get('/').expect(200).expect('x-ran', 'second, auth-provider, unnamed')
  })
})

test("a service's own chain replaces the default, with a warning for what it drops", (t) => {
  const logger = memoryLogger()
  const config = chain(t, ['default: a,b', 'service.orders: b', 'service.other: unknown'])
  const chassis = createChassis({ config, logger, service: { name: 'orders' }, handlers: ['a', 'b', 'c'].map(marker) })
  assert.deepEqual(chassis.explain().handlers, [{ name: 'b' }, { name: 'c' }])
  assert.deepEqual(logger.warnings[0].handlers, ['a'])
})

test('a handler that nobody supplies stops the start, since it may be a guard', (t) => {
  const create = (names) => () =>
    createChassis({ config: chain(t, [`default: ${names}`]), handlers: [marker('audit')] })
  assert.throws(create('tracing-provider,auth-provider'), /yaml:2: .*no handler "auth-provider"/)
  assert.throws(create('[audti]'), /Did you mean "audit"/)
})
