// One instance of a service, run as a process of its own. It takes Redis's URL, and tells its parent its port.
import { createServer } from 'node:http'
import { createChassis } from 'combware'
import { toNode } from 'combware/node'
import { redisStore } from 'combware/redis'
import { Redis } from 'ioredis'
import { memoryLogger } from '../../../support/memory-logger'

const [url, secret, refreshGrace] = process.argv.slice(2)
const chassis = createChassis({
  logger: memoryLogger(),
  store: redisStore(new Redis(url, { retryStrategy: () => 20 }).on('error', () => {})),
  auth: { realms: [{ account: () => ({ passwordHash: 'right' }) }], jwt: { secret, refreshGrace } },
})
const server = createServer(toNode(chassis)).listen(0, '127.0.0.1', () => process.send(server.address().port))
process.on('disconnect', () => process.exit())
