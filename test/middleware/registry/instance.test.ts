import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:https'
import os from 'node:os'
import { test } from 'node:test'
import { createChassis, type InstanceOptions, loadConfig } from 'combware'
import { listen } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { tempFile } from '../../support/temp-files'

/** What a chassis tells its registry. Nothing is ever sent to the addresses in it. */
async function announced(t, yaml: string, instance?: InstanceOptions, server?) {
  let told
  const register = (self) => {
    told = self
  }
  const link = () => ({ instancesOf: () => [], contractOf: async () => undefined, sourceContext: {}, register })
  const config = loadConfig(tempFile(t, 'microservice.yaml', yaml || 'a: b'))
  const chassis = createChassis({ logger: memoryLogger(), config, instance, registry: { link } })
  t.after(() => chassis.stop())
  await chassis.start(server)
  return told
}

const endpointOf = async (...given: Parameters<typeof announced>) => (await announced(...given)).endpoint

test("announces the server's own address, before that of microservice.yaml", async (t) => {
  const { server, port } = await listen(t, () => {})
  const endpoint = await endpointOf(t, 'servicecomb.rest.address: 0.0.0.0:8080', {}, server)
  assert.equal(endpoint, `rest://127.0.0.1:${port}`)
})

test('an https server is announced as such', async (t) => {
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  assert.match(await endpointOf(t, '', {}, server), /^rest:\/\/127.0.0.1:\d+\?sslEnabled=true$/)
})

test('options in code win over publishAddress and publishPort, and those over rest.address', async (t) => {
  const address = 'servicecomb.rest.address: "[::1]:8080?sslEnabled=true&urlPrefix=/v1"\n'
  const published = `${address}servicecomb.service.publishAddress: orders.example\nservicecomb.rest.publishPort: 443`
  const inCode = { host: 'edge.example', port: 80, secure: false, urlPrefix: '' }
  assert.equal(await endpointOf(t, address), 'rest://[::1]:8080?sslEnabled=true&urlPrefix=/v1')
  assert.equal(await endpointOf(t, published), 'rest://orders.example:443?sslEnabled=true&urlPrefix=/v1')
  assert.equal(await endpointOf(t, published, inCode), 'rest://edge.example:80')
  assert.equal(await endpointOf(t, ''), undefined)
})

test("a wildcard becomes this machine's address, and {name} that of a network interface", async (t) => {
  const lo = [{ address: '127.0.0.1', family: 'IPv4', internal: true }]
  const linkLocal = { address: 'fe80::1', family: 'IPv6', scopeid: 2 }
  const eth0 = [linkLocal, { address: '192.0.2.7', family: 'IPv4' }]
  const eth1 = [linkLocal, { address: '2001:db8::7', family: 'IPv6', scopeid: 0 }]
  let interfaces: object = { lo, eth1, eth0 }
  t.mock.method(os, 'networkInterfaces', () => interfaces)
  const hostFor = async (host: string) => new URL(await endpointOf(t, '', { host, port: 1 })).hostname

  assert.equal(await hostFor('0.0.0.0'), '192.0.2.7')
  assert.equal(await hostFor('::'), '192.0.2.7')
  assert.equal(await hostFor('{eth1}'), '[2001:db8::7]')
  await assert.rejects(hostFor('{eth9}'), /no network interface \{eth9\}.*lo, eth1, eth0/)
  interfaces = { lo, eth1 }
  assert.equal(await hostFor('::'), '[2001:db8::7]')
  assert.equal(await hostFor('0.0.0.0'), '127.0.0.1')
})

test('the status, the properties and the data centre come from microservice.yaml too', async (t) => {
  const yaml = `instance_description: { initialStatus: TESTING, properties: { tier: gold, canary: "no" } }
servicecomb.datacenter: { region: eu, availableZone: eu-1 }`
  const { status, properties, dataCenter } = await announced(t, yaml, { properties: { canary: 'yes' } })
  assert.equal(status, 'TESTING')
  assert.deepEqual(properties, { tier: 'gold', canary: 'yes' })
  assert.deepEqual(dataCenter, { name: 'default', region: 'eu', availableZone: 'eu-1' })
})

test('a mistake names the option, or the file and line', async (t) => {
  const mistakes = [
    ['', { host: 'http://orders' }, /instance.host: expected a host name/],
    ['', { port: 70_000 }, /instance.port/],
    ['', { urlPrefix: 'api' }, /instance.urlPrefix/],
    ['', { contractReaders: ['everyone'] }, /instance.contractReaders/],
    ['servicecomb.rest.address: 0.0.0.0', {}, /microservice.yaml:1.*host:port with no scheme/],
    ['a: b\nservicecomb.instance.initialStatus: SIDEWAYS', {}, /microservice.yaml:2.*one of "UP"/],
  ] as const
  for (const [yaml, instance, message] of mistakes) {
    await assert.rejects(announced(t, yaml, instance), { name: 'ConfigError', message })
  }
})
