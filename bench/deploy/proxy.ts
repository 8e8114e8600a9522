import { once } from 'node:events'
import { Agent, createServer, get } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

const host = '127.0.0.1'
const probeInterval = 100

function isReady(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const options = { host, port, path: '/health/ready', agent: false, signal: AbortSignal.timeout(2000) }
    get(options, (res) => resolve(res.resume().statusCode === 200)).on('error', () => resolve(false))
  })
}

/** Round robin over the ports that were ready when last asked. It never retries, so every loss shows. */
export async function startProxy(ports: readonly number[]) {
  const ready = new Set<number>()
  const agent = new Agent({ keepAlive: true })
  let turn = 0
  const server = createServer((req, res) => {
    const port = [...ready][turn++ % ready.size]
    if (port === undefined) return void res.writeHead(503).end()
    const fail = () => (res.headersSent ? res.destroy() : res.writeHead(502).end())
    get({ host, port, path: req.url, agent }, (answer) => {
      const { connection: _connection, 'keep-alive': _keepAlive, ...headers } = answer.headers
      answer.on('error', fail).pipe(res.writeHead(answer.statusCode ?? 502, headers))
    }).on('error', fail)
  })
  await once(server.listen(0, host), 'listening')

  async function follow(port: number) {
    for (; server.listening; await sleep(probeInterval)) {
      if (await isReady(port)) ready.add(port)
      else ready.delete(port)
    }
  }
  for (const port of ports) void follow(port)

  return {
    port: (server.address() as AddressInfo).port,
    ready: ready as ReadonlySet<number>,
    close() {
      server.close().closeAllConnections()
      agent.destroy()
    },
  }
}
