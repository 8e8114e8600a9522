import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { createHmac, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync, rmSync, statSync, truncateSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const secret = randomBytes(32).toString('hex')
export const origin = 'https://shop.example'

/** Starts a contender's process. */
export async function startContender(server: string, nodeFlags: string[] = []) {
  const folder = mkdtempSync(join(tmpdir(), 'combware-bench-'))
  const log = join(folder, 'access.log')
  const env = { ...process.env, NODE_ENV: 'production', BENCH_SECRET: secret, BENCH_LOG: log }
  const child = fork(join(__dirname, 'server.cjs'), [server], { env, execArgv: ['--expose-gc', ...nodeFlags] })
  const exited = once(child, 'exit')
  const answer = async () =>
    (await Promise.race([once(child, 'message'), exited.then(() => assert.fail(`${server} exited`))]))[0]
  const { port, tokens, startMs } = await answer()
  return {
    port,
    tokens,
    startMs,
    usage({ collect = false } = {}) {
      child.send({ collect })
      return answer()
    },
    /** The bytes logged since the last call. */
    takeLog() {
      const { size } = statSync(log)
      truncateSync(log)
      return size
    },
    async stop() {
      if (child.connected) child.disconnect()
      await exited
      rmSync(folder, { recursive: true })
    },
  }
}

/** A contender counts only if it really does the work. */
export async function assertDoesTheWork({ port, tokens }, path: string, isSecured: boolean) {
  const get = (token) =>
    fetch(`http://127.0.0.1:${port}${path}`, { headers: { origin, authorization: `Bearer ${token}` } })
  const response = await get(tokens.viewer)
  assert.deepEqual([response.status, await response.json()], [200, { id: '42', name: 'Green tea', price: 450 }])
  if (!isSecured) return
  assert.equal(response.headers.get('access-control-allow-origin'), origin)
  assert.equal((await get(resigner(tokens.viewer, 'another key')())).status, 401, 'a forged token must be refused')
  assert.equal((await get(tokens.other)).status, 403, 'a user without the role must be refused')
}

/** Makes ever-new tokens like a given one. */
export function resigner(token: string, key = secret) {
  const [header, payload] = token.split('.')
  const claims = JSON.parse(Buffer.from(payload, 'base64url').toString())
  let serial = 0
  return () => {
    const signed = `${header}.${Buffer.from(JSON.stringify({ ...claims, jti: `bench-${serial++}` })).toString('base64url')}`
    return `${signed}.${createHmac('sha256', key).update(signed).digest('base64url')}`
  }
}
