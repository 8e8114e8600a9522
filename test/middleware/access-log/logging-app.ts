// Serves `count` requests to itself and then ends as it is told: logging-app <count> <ending> [file]
import { once } from 'node:events'
import { createServer, get } from 'node:http'
import type { AddressInfo } from 'node:net'
import { createChassis } from 'combware'
import { toNode } from 'combware/node'

const [count, ending, file] = process.argv.slice(2)

async function main() {
  const chassis = createChassis({ accessLog: { pattern: `%U ${'.'.repeat(500)}`, file } })
  const server = createServer(toNode(chassis, (_req, res) => res.end()))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address() as AddressInfo
  for (let at = 0; at < Number(count); at++) {
    const [response] = await once(get(`http://127.0.0.1:${port}/${at}`), 'response')
    await response.toArray()
    if (response.statusCode !== 200) process.exit(9)
  }
  if (ending === 'exit') process.exit(0)
  if (ending === 'crash') throw new Error('crashed')
  if (ending === 'stop') await chassis.stop()
  server.close()
}

void main()
