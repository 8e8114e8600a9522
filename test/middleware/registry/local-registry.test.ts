import assert from 'node:assert/strict'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'node:test'
import { type ChassisOptions, createChassis, defineRpcSchema, localRegistry } from 'combware'
import { listen } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { tempFile, tempFolder } from '../../support/temp-files'

/** A provider that answers with its name and the path that it was asked for. */
const provider = (t, name: string) =>
  listen(t, (req, res) => res.setHeader('content-type', 'application/json').end(JSON.stringify(`${name} ${req.url}`)))

function callerWith(t, options: ChassisOptions) {
  const chassis = createChassis({ logger: memoryLogger(), service: { application: 'shop' }, ...options })
  t.after(() => chassis.stop())
  return chassis
}

test('finds services by name, in its own application or in a named one', async (t) => {
  const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((name) => provider(t, name)))
  const registry = localRegistry({ orders: [a.url], 'shop:orders': b.url, 'bank:orders': [`${c.url}/api/`] })
  const { client } = callerWith(t, { registry })
  const answers = [await client.get('cse://orders/x'), await client.get('cse://orders/x')]
  assert.deepEqual(answers.sort(), ['a /x', 'b /x'])
  assert.equal(await client.get('cse://bank:orders/x'), 'c /api/x')
  for (const unknown of ['stock', 'constructor', 'other:orders']) {
    await assert.rejects(client.get(`cse://${unknown}/x`), { code: 'no_instance' })
  }
})

test('without a registry no service is known', async (t) => {
  await assert.rejects(callerWith(t, {}).client.get('cse://orders/x'), { code: 'no_instance' })
})

test('an instance may have a version, a status and a data centre', async (t) => {
  const [old, near, far, down] = await Promise.all(['old', 'near', 'far', 'down'].map((name) => provider(t, name)))
  const dataCenter = { name: 'main', region: 'eu', availableZone: 'eu-1' }
  const registry = localRegistry({
    orders: [
      old.url,
      { endpoint: far.url, version: '2.0', dataCenter: { ...dataCenter, region: 'us' } },
      { endpoint: near.url, version: '2.0', dataCenter },
      { endpoint: down.url, version: '2.0', dataCenter, status: 'DOWN' },
    ],
  })
  const { client } = callerWith(t, { registry, instance: { dataCenter } })
  assert.equal(await client.get('cse://orders/', { version: '1.0.0' }), 'old /')
  for (let call = 0; call < 3; call++) assert.equal(await client.get('cse://orders/', { version: '2+' }), 'near /')
})

test('a mistake in the list is refused at once, and a login in an address is not repeated', () => {
  const mistakes = [
    [{ orders: ['127.0.0.1:8080'] }, /localRegistry.orders\[0\]: expected an address/],
    [{ orders: ['highway://127.0.0.1:7070'] }, /expected an address/],
    [{ orders: ['rest://'] }, /expected an address/],
    [{ orders: ['http://me:secret@127.0.0.1'] }, /^(?!.*secret).*no login/],
    [{ orders: [{ endpoint: 'http://127.0.0.1', verson: '1' }] }, /Did you mean "version"/],
    [{ orders: [{ endpoint: 'http://127.0.0.1', dataCenter: { name: 'a' } }] }, /dataCenter.region/],
    [{ orders: undefined }, /orders\[0\]: expected an object, got nothing/],
    [{ 'a:b:c': [] }, /names no service/],
    [['http://127.0.0.1'], /give the path of a registry.yaml/],
    ['no/such/registry.yaml', /no such file/],
  ] as const
  for (const [services, message] of mistakes) {
    assert.throws(() => localRegistry(services as never), { name: 'ConfigError', message })
  }
  assert.throws(() => createChassis({ registry: { orders: [] } as never }), /registry: expected what localRegistry/)
})

test("reads Java's registry.yaml, and the contracts beside it", async (t) => {
  const [old, newer, bank] = await Promise.all(['old', 'newer', 'bank'].map((name) => provider(t, name)))
  const file = tempFile(
    t,
    'registry.yaml',
    `orders:
  - id: "001"
    version: 1.9
    schemaIds: [stock]
    instances:
      - endpoints: [highway://127.0.0.1:${old.port}, "rest://127.0.0.1:${old.port}?sslEnabled=false&urlPrefix=%2Fv1"]
      - endpoints: [highway://127.0.0.1:${old.port}]
  - version: 1.10
    appid:
    instances:
      - endpoints: [rest://127.0.0.1:${newer.port}]
  - appid: bank
    instances:
      - endpoints: [rest://127.0.0.1:${bank.port}]
idle:
  - version: 1.0.0
    instances:
`,
  )
  for (const [place, basePath] of [
    ['microservices/orders', '/Stock'],
    ['applications/bank/orders', '/Loans'],
  ]) {
    const contract = join(dirname(file), place, `${basePath.slice(1).toLowerCase()}.yaml`)
    mkdirSync(dirname(contract), { recursive: true })
    writeFileSync(contract, `swagger: "2.0"\nbasePath: ${basePath}\npaths: { /count: { get: { operationId: count } } }`)
  }

  const chassis = callerWith(t, { registry: localRegistry(file) })
  assert.equal(await chassis.client.get('cse://orders/x', { version: '1.9' }), 'old /v1/x')
  assert.equal(await chassis.client.get('cse://orders/x', { version: 'latest' }), 'newer /x')
  const count = (service: string, schemaId: string) =>
    chassis.reference<{ count(): string }>({ service, schemaId, version: 'latest' }).count()
  assert.equal(await count('orders', 'stock'), 'newer /Stock/count')
  assert.equal(await count('bank:orders', 'loans'), 'bank /Loans/count')
  await assert.rejects(count('bank:orders', '../orders/stock'), { code: 'no_contract' })
})

test('a mistake in registry.yaml is named with its line', (t) => {
  const mistakes = [
    ['a: []\norders:\n  version: 1', /registry.yaml:3: orders: expected a list of versions/],
    ['orders:\n  - version: 1\n  - instance: []', /registry.yaml:3: .*Did you mean "instances"/],
    ['orders:\n  - instances:\n    - endpoints: [127.0.0.1:80]', /registry.yaml:3: .*expected an endpoint/],
    ['orders: []\norders: []', /registry.yaml:2: .*unique/],
    ['- orders', /registry.yaml:1: expected service names/],
  ] as const
  for (const [yaml, message] of mistakes) {
    assert.throws(() => localRegistry(tempFile(t, 'registry.yaml', yaml)), { name: 'ConfigError', message })
  }
})

test("a start writes the contracts where a Java caller's classpath expects them", async (t) => {
  const folder = tempFolder(t)
  await callerWith(t, {
    service: { name: 'orders' },
    registry: localRegistry({}, { writeContractsTo: folder }),
    schemas: [defineRpcSchema({ schemaId: 'stock', methods: { count: { handle: () => 1 } } })],
  }).start()
  const contract = JSON.parse(readFileSync(join(folder, 'microservices/orders/stock.yaml'), 'utf8'))
  assert.equal(contract.swagger, '2.0')
  assert.match(JSON.stringify(contract.paths), /"operationId":"count"/)
})
