// The service under test, in a process of its own so that the client's work is not counted as its delay.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { createChassis, hashPassword, iniRealm } from 'combware'
import { toKoa } from 'combware/koa'
import Koa from 'koa'

async function realmWithAnn(password: string) {
  const folder = mkdtempSync(join(tmpdir(), 'combware-'))
  try {
    writeFileSync(join(folder, 'shiro.ini'), `[users]\nann = "${await hashPassword(password)}"`)
    return iniRealm(join(folder, 'shiro.ini'))
  } finally {
    rmSync(folder, { recursive: true })
  }
}

async function main() {
  const chassis = createChassis({
    logger: { info() {}, warn() {}, error: console.error },
    auth: {
      realms: [await realmWithAnn(process.argv[2])],
      jwt: { secret: crypto.randomUUID() },
      // The throttle is at work, with limits that the run stays under.
      throttle: { perAccount: 10_000, perAddress: 10_000 },
    },
  })
  const server = new Koa().use(toKoa(chassis)).listen(0, '127.0.0.1', () => process.send(server.address()))

  // Each message is answered with the delay since the one before.
  const delay = monitorEventLoopDelay({ resolution: 1 })
  delay.enable()
  process.on('message', () => {
    process.send({ p99: delay.percentile(99) / 1e6, max: delay.max / 1e6 })
    delay.reset()
  })
  process.on('disconnect', () => process.exit())
}

void main()
