import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { test } from 'node:test'
import { createChassis } from 'combware'
import { toNode } from 'combware/node'
import { serviceCenter } from 'combware/service-center'
import { memoryLogger } from '../../support/memory-logger'
import { selfSigned } from '../../support/self-signed'
import { serviceCenterDouble } from '../../support/service-center-double'

test('speaks TLS to a server that it trusts, and to no other, and finds providers that speak TLS', async (t) => {
  const identity = selfSigned(t)
  const tls = { ca: identity.cert }
  const serve = async (listener) => {
    const server = createServer(identity, listener)
    await once(server.listen(0, '127.0.0.1'), 'listening')
    return server
  }
  const center = await serve(serviceCenterDouble())
  const address = `https://127.0.0.1:${(center.address() as AddressInfo).port}`
  const member = (name: string, trust?: object) => {
    const logger = memoryLogger()
    const registry = serviceCenter({ address, tls: trust, timeout: '20s' })
    const chassis = createChassis({ logger, service: { name }, registry, consumer: { tls } })
    t.after(() => chassis.stop())
    return { chassis, logger }
  }
  const [orders, shop, wary] = [member('orders', tls), member('shop', tls), member('wary')]
  t.after(() => center.close())

  await orders.chassis.start(await serve(toNode(orders.chassis, (_req, res) => res.writeHead(204).end())))
  assert.equal((await shop.chassis.client.request('GET', 'cse://orders/')).status, 204)
  await wary.chassis.start()
  assert.match(wary.logger.warnings[0].problem, /SELF_SIGNED/)
})
