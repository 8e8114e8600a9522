import { type ChildProcess, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { describe, type TestContext, test } from 'node:test'
import { Redis, type RedisOptions } from 'ioredis'
import { tempFolder } from './temp-files'
import { freePort } from './wire'

const installed = spawnSync('redis-server', ['--version']).status === 0

/** Declares a suite that needs redis-server. Without one it is skipped with a notice, or fails when CI is set. */
export function describeWithRedis(title: string, suite: () => void): void {
  const notice = 'redis-server is not installed'
  if (installed) describe(title, suite)
  else if (process.env.CI) test(title, () => Promise.reject(new Error(`${notice}, and CI may not skip its tests`)))
  else test(title, { skip: notice }, () => {})
}

/** Runs a redis-server of the test's own on loopback. Its data outlasts `stop()` and `start()`. */
export async function startRedis(t: TestContext, flags: string[] = []) {
  const port = await freePort()
  const clients: Redis[] = []
  let server: ChildProcess | undefined

  async function stop() {
    const running = server
    server = undefined
    if (running?.kill('SIGKILL')) await once(running, 'exit')
  }
  t.after(() => {
    for (const client of clients) client.disconnect()
    return stop()
  })
  const settings = ['--bind', '127.0.0.1', '--port', String(port), '--dir', tempFolder(t), '--appendonly', 'yes']

  function start() {
    const started = spawn('redis-server', [...settings, '--appendfsync', 'no', ...flags])
    server = started
    return new Promise<void>((resolve, reject) => {
      let output = ''
      started.stdout.on('data', (chunk) => {
        output += chunk
        if (output.includes('Ready to accept connections')) resolve()
      })
      started.on('error', reject).on('exit', () => reject(new Error(`redis-server ended:\n${output}`)))
    })
  }
  await start()

  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    start,
    /** Ends it as a crash would. */
    stop,
    /** It keeps its connections and answers nothing, until `resume()`. */
    hang: () => void server?.kill('SIGSTOP'),
    resume: () => void server?.kill('SIGCONT'),
    /** An ioredis client that reconnects quickly, and closes when the test ends. */
    client(options: RedisOptions = {}): Redis {
      const client = new Redis(port, '127.0.0.1', { retryStrategy: () => 20, ...options })
      clients.push(client.on('error', () => {}))
      return client
    },
  }
}
