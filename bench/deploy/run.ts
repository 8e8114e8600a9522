// Restarts two example shops in turn behind a proxy, under load, with the lifecycle and without.
// `--quick` restarts twice.
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { startLoad } from './load'
import { startProxy } from './proxy'

const restarts = process.argv.includes('--quick') ? 2 : 10
const connections = 16
const serviceFile = join(__dirname, 'service.ts')
const services = new Map<number, ChildProcess>()

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => (server.address() as AddressInfo).port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

async function waitFor(what: string, check: () => boolean): Promise<void> {
  for (const deadline = Date.now() + 60_000; !check(); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`waited a minute for ${what}`)
  }
}

async function deploy(lifecycle: 'on' | 'off') {
  const ports = await freePorts(2)
  const proxy = await startProxy(ports)

  async function start(port: number) {
    const env = { ...process.env, PORT: String(port), LIFECYCLE: lifecycle }
    services.set(port, spawn(process.execPath, ['--import', 'tsx', serviceFile], { env, stdio: 'inherit' }))
    await waitFor('a service to be ready', () => proxy.ready.has(port))
  }

  async function stop(port: number) {
    const service = services.get(port) as ChildProcess
    service.kill('SIGTERM')
    await waitFor(
      'a service to exit',
      () => (service.exitCode ?? service.signalCode) !== null && !proxy.ready.has(port),
    )
  }

  await Promise.all(ports.map(start))
  const load = startLoad(proxy.port, connections)
  for (let restart = 1; restart <= restarts; restart++) {
    const port = ports[restart % ports.length] as number
    await sleep(500)
    await stop(port)
    await start(port)
    console.log(`lifecycle ${lifecycle}, restart ${restart} of ${restarts}:`, load.counts)
  }
  await sleep(500)
  await load.stop()
  await Promise.all(ports.map(stop))
  proxy.close()
  return load.counts
}

async function main() {
  const on = await deploy('on')
  const off = await deploy('off')
  console.table({ 'lifecycle on': on, 'lifecycle off': off })
  if (on.failed + on.cold > 0) throw new Error('requests were lost or served cold with the lifecycle on')
  if (off.failed === 0 || off.cold === 0) throw new Error('the losses without the lifecycle were not seen')
}

process.on('exit', () => {
  for (const service of services.values()) service.kill('SIGKILL')
})
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))
main().catch((error) => {
  console.error(error)
  process.exit(1)
})
