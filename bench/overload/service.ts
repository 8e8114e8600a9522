// The service under load. It sends its port to its parent, and then the bytes that it holds whenever asked.
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { createChassis, defineSchema } from 'combware'
import { toKoa } from 'combware/koa'
import Koa from 'koa'
import { backend, type Scenario, scenarios } from './scenarios'

const freeAt: number[] = Array(backend.connections).fill(0)

/** Waits its turn without bound, as the pool of a database client does. */
function query(): Promise<void> {
  const earliest = Math.min(...freeAt)
  const doneAt = Math.max(earliest, performance.now()) + backend.workMs
  freeAt[freeAt.indexOf(earliest)] = doneAt
  return sleep(doneAt - performance.now())
}

const orders = defineSchema({
  schemaId: 'orders',
  path: '/orders',
  operations: { list: { method: 'GET', path: '/', handle: () => query().then(() => ({ orders: [] })) } },
})
const logger = { ...console, info() {} }
const chassis = createChassis({ logger, schemas: [orders], ...scenarios[process.argv[2] as Scenario] })
const server = new Koa()
  .use(toKoa(chassis))
  .listen(0, '127.0.0.1', () => process.send?.((server.address() as AddressInfo).port))

process.on('message', () => {
  if (!globalThis.gc) throw new Error('run with --expose-gc')
  globalThis.gc()
  const { heapUsed, external } = process.memoryUsage()
  process.send?.(heapUsed + external)
})
process.on('disconnect', () => process.exit())
