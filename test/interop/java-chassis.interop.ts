import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { after, before, describe } from 'node:test'
import { localRegistry } from 'combware'
import { serviceCenter } from 'combware/service-center'
import { stringify } from 'yaml'
import { realServiceCenter, uniqueApplication } from '../support/service-center'
import { freePort } from '../support/wire'
import { type Peers, testBothDirections } from './both-directions'
import { buildJavaPeer, startJavaPeer, writeFiles } from './java-peer'
import { startNodePeer } from './node-peer'

const classpath = buildJavaPeer()

/** Declares the calls in both directions, between peers that `start` brings up with a folder to write in. */
function testPeers(start: (peers: Peers, folder: string) => Promise<void>): void {
  const peers: Peers = {}
  let folder: string
  before(() => {
    folder = mkdtempSync(join(tmpdir(), 'combware-'))
    return start(peers, folder)
  })
  after(async () => {
    await peers.java?.stop()
    await peers.chassis?.stop()
    rmSync(folder, { recursive: true, force: true })
  })
  testBothDirections(peers)
}

describe('Java Chassis 2.8 with a local registry', () => {
  const listing = (port: number, schemaIds: string[]) => [
    { version: '1.0.0', schemaIds, instances: [{ endpoints: [`rest://127.0.0.1:${port}`] }] },
  ]

  testPeers(async (peers, folder) => {
    const [ofNode, ofJava] = [join(folder, 'node'), join(folder, 'java')]
    const javaPort = await freePort()
    writeFiles(ofNode, { 'registry.yaml': stringify({ 'java-peer': listing(javaPort, ['orders', 'greeter']) }) })
    const registry = localRegistry(join(ofNode, 'registry.yaml'), { writeContractsTo: ofJava })
    const { chassis, port } = await startNodePeer('interop', registry)
    peers.chassis = chassis

    writeFiles(ofJava, { 'registry.yaml': stringify({ 'node-peer': listing(port, ['orders', 'shapes', 'greeter']) }) })
    peers.java = await startJavaPeer(classpath, ofJava, javaPort, {
      'servicecomb.service.application': 'interop',
      'servicecomb.service.registry.enabled': false,
    })
    for (const [schemaId, text] of Object.entries(peers.java.contracts)) {
      writeFiles(ofNode, { [`microservices/java-peer/${schemaId}.yaml`]: text })
    }
  })
})

describe('Java Chassis 2.8 with Service Center', { skip: !realServiceCenter && 'needs SERVICE_CENTER_URL' }, () => {
  testPeers(async (peers, folder) => {
    const application = uniqueApplication()
    const { address, account } = realServiceCenter
    peers.chassis = (await startNodePeer(application, serviceCenter({ address, account, timeout: '30s' }))).chassis
    peers.java = await startJavaPeer(classpath, folder, await freePort(), {
      'servicecomb.service.application': application,
      'servicecomb.local.registry.enabled': false,
      'servicecomb.service.registry.address': address,
      'servicecomb.credentials': { 'rbac.enabled': Boolean(account), account },
    })
  })
})
