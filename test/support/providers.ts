import { once } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { connect } from 'node:net'
import type { TestContext } from 'node:test'
import { type ChassisOptions, createChassis, loadConfig, localRegistry } from 'combware'
import { listen } from './hosts'
import { memoryLogger } from './memory-logger'
import { tempFile } from './temp-files'

/** What it returns is sent as JSON. If it returns nothing, it writes to `res` by itself, or never answers. */
type Answer = (req: IncomingMessage, res: ServerResponse) => unknown

/** A bare HTTP server that reads each request whole and keeps it in `seen`. */
export async function provider(t: TestContext, answer: Answer = () => 'ok') {
  const seen = []
  const served = await listen(t, async (req, res) => {
    const body = Buffer.concat(await req.toArray().catch(() => [])).toString()
    const { method, url, headers } = req
    seen.push({ method, url, headers, body, context: JSON.parse(String(headers['x-cse-context'] ?? 'null')) })
    const result = await answer(req, res)
    if (result === undefined) return
    res.setHeader('Content-Type', 'application/json')
    res.end(JSON.stringify(result))
  })
  return { ...served, seen }
}

export const withStatus =
  (status: number, body: unknown = { message: 'no' }): Answer =>
  (_req, res) => {
    res.statusCode = status
    return body
  }

export const hangUp: Answer = (req) => void req.socket.destroy()
export const neverAnswer: Answer = () => undefined

/** An address that refuses connections. Its port stays taken, as the near end of a connection, so nobody else gets it. */
export async function refusingUrl(t: TestContext): Promise<string> {
  const { port } = await listen(t, () => {})
  const socket = connect({ port, host: '127.0.0.1', localAddress: '127.0.0.1' }).on('error', () => {})
  await once(socket, 'connect')
  t.after(() => socket.destroy())
  return `http://127.0.0.1:${socket.localPort}`
}

/** A chassis that only calls. `orders` lists the instances of that service; `yaml` is its microservice.yaml. */
export function caller(t: TestContext, orders, { yaml, ...options }: ChassisOptions & { yaml?: string } = {}) {
  const logger = memoryLogger()
  const config = yaml === undefined ? undefined : loadConfig(tempFile(t, 'microservice.yaml', yaml))
  const registry = localRegistry({ orders: [orders].flat().map((one) => one.url ?? one) })
  const chassis = createChassis({ logger, config, registry, ...options })
  t.after(() => chassis.stop())
  return { chassis, client: chassis.client, config, logger }
}
