// One instance of a service with a shared limit. It takes Redis's URL, and sends its port to its parent.
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { createChassis } from 'combware'
import { toNode } from 'combware/node'
import { redisStore } from 'combware/redis'
import { Redis } from 'ioredis'
import { memoryLogger } from '../../support/memory-logger'

const client = new Redis(process.argv[2], { retryStrategy: () => 20 }).on('error', () => {})
const chassis = createChassis({
  logger: memoryLogger(),
  store: redisStore(client, { timeout: '20s' }),
  flowControl: { limits: [{ limit: 10, per: '1h' }] },
})
const server = createServer(toNode(chassis, (_req, res) => res.end('ok')))
server.listen(0, '127.0.0.1', () => process.send((server.address() as AddressInfo).port))
process.on('disconnect', () => process.exit())
