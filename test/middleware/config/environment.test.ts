// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are placeholders of microservice.yaml
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { loadConfig } from 'combware'
import { tempFile } from '../../support/temp-files'
import { yamlConfig } from '../../support/yaml-config'

test('placeholders take keys, variables and defaults', (t) => {
  const text = [
    'host: ${HOST:localhost}',
    'port: ${PORT:80}',
    'quoted: "${PORT}"',
    'url: http://${host}:${port}/',
    'nested: ${A:${B:http://x:1/{id}}}',
    'blank: ${A:}',
    'list: ["${host}", b]',
    'LEVEL: ${LEVEL:info}',
    'open: ${never closed',
  ].join('\n')
  const config = yamlConfig(t, text, { env: { PORT: '8080' } })
  assert.deepEqual(config.keys().map(config.get), [
    'localhost',
    8080,
    '8080',
    'http://localhost:8080/',
    'http://x:1/{id}',
    '',
    ['localhost', 'b'],
    'info',
    '${never closed',
  ])
})

test('a placeholder with no value stays as written, but is never taken for a setting', (t) => {
  const config = yamlConfig(t, 'secret: ${JWT_SECRET}\ncopy: ${secret}')
  assert.equal(config.get('secret'), '${JWT_SECRET}')
  assert.throws(() => config.text('secret'), /yaml:1: secret: \$\{JWT_SECRET\} has no value/)
  assert.throws(() => config.text('copy'), /yaml:2: copy: \$\{JWT_SECRET\} has no value/)
})

test('placeholders that lead in a circle are refused', (t) => {
  assert.throws(() => yamlConfig(t, 'a: ${b}\nb: ${a}'), /yaml:2: b: its placeholder leads back/)
})

test('a variable overrides a key in any of its spellings, whether or not a file has the key', (t) => {
  const key = 'servicecomb.rest.server.connection-limit'
  const names = [
    key,
    'servicecomb_rest_server_connection-limit',
    'SERVICECOMB_REST_SERVER_CONNECTION_LIMIT',
    'SERVICECOMB_REST_SERVER_CONNECTIONLIMIT',
    'cse_rest_server_connection_limit',
  ]
  for (const name of names) {
    for (const text of [`${key}: 1`, 'other: 1'])
      assert.equal(yamlConfig(t, text, { env: { [name]: '7' } }).get(key), 7)
  }
})

test('process.env is the default', (t) => {
  process.env.SHOP_GREETING = 'hello'
  t.after(() => delete process.env.SHOP_GREETING)
  assert.equal(loadConfig(tempFile(t, 'a.yaml', 'shop.greeting: hi')).get('shop.greeting'), 'hello')
})

test('variables are taken as they are, and never by accident', (t) => {
  const env = { PATH: '/bin', A_EMPTY: '', A_PIN: '007', A_PASSWORD: 'x${path}', CSE_X: 'old', SERVICECOMB_X: 'new' }
  const config = yamlConfig(t, 'path: /orders\na.empty: kept', { env })
  assert.deepEqual(['path', 'a.empty', 'a.pin', 'a.password', 'cse.x'].map(config.get), [
    '/orders',
    'kept',
    '007',
    'x${path}',
    'new',
  ])
  assert.throws(
    () => config.number('a.password'),
    /^ConfigError: environment variable A_PASSWORD: a\.password: expected/,
  )
})

test('keysUnder lists what only variables set, and nothing twice', (t) => {
  const env = {
    SERVICECOMB_LIMIT_ANY_FINDORDER: '2',
    SERVICECOMB_LIMIT_ANY_SHOP: '3',
    servicecomb_limit_webShop_Orders: '4',
    SERVICECOMB_LIMITS: '5',
  }
  const config = yamlConfig(t, 'servicecomb.limit.ANY.findOrder: 1', { env })
  assert.deepEqual(
    config.keysUnder('servicecomb.limit').map((name) => [name, config.number(`servicecomb.limit.${name}`)]),
    [
      ['ANY.findOrder', 2],
      ['ANY.shop', 3],
      ['webShop.Orders', 4],
    ],
  )
})
