// Event-loop delay under parallel logins at the default cost, and the time of unknown users beside wrong passwords.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once, setMaxListeners } from 'node:events'
import { request } from 'node:http'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

const quick = process.argv.includes('--quick')
const waves = quick ? 1 : 10
const pairs = quick ? 10 : 100
const parallel = 20
const delayTargetMs = 50
const password = 'correct horse'

const service = fork(join(__dirname, 'service.ts'), [password])
const deadline = AbortSignal.timeout(300_000)
setMaxListeners(2 * parallel, deadline)
const nextMessage = async () => (await once(service, 'message', { signal: deadline }))[0]
const rounded = (value: number) => Number(value.toFixed(1))

function delaySinceLastAsked(): Promise<{ p99: number; max: number }> {
  service.send('delay')
  return nextMessage()
}

function spreadOf(times: number[]) {
  const at = (share: number) => rounded(times.toSorted((a, b) => a - b)[Math.floor(times.length * share)])
  return { 'p10 ms': at(0.1), 'median ms': at(0.5), 'p90 ms': at(0.9) }
}

async function main() {
  const { port } = await nextMessage()
  async function login(credentials: { username: string; password: string }, status: number) {
    const startedAt = performance.now()
    // Not fetch, whose twenty calls would take a core from the service just as they arrive.
    const headers = { 'Content-Type': 'application/json' }
    const sent = request(`http://127.0.0.1:${port}/auth/login`, { method: 'POST', headers, signal: deadline })
    const [response] = await once(sent.end(JSON.stringify(credentials)), 'response')
    const body = String(Buffer.concat(await response.toArray()))
    assert.equal(response.statusCode, status, body)
    return { body, ms: performance.now() - startedAt }
  }
  const ann = { username: 'ann', password }

  await login(ann, 200)
  await delaySinceLastAsked()
  // The machine's own stalls, to read the next figures against.
  await sleep(quick ? 500 : 10_000)
  const idle = await delaySinceLastAsked()
  const startedAt = performance.now()
  for (let wave = 1; wave <= waves; wave++) {
    console.log(`wave ${wave} of ${waves}: ${parallel} parallel logins`)
    await Promise.all(Array.from({ length: parallel }, () => login(ann, 200)))
  }
  const perSecond = (waves * parallel * 1000) / (performance.now() - startedAt)
  const { p99, max } = await delaySinceLastAsked()
  console.table([
    {
      'logins/s': rounded(perSecond),
      'delay p99 ms': rounded(p99),
      'delay max ms': rounded(max),
      'idle max ms': rounded(idle.max),
    },
  ])
  console.log(`event-loop delay below ${delayTargetMs} ms: ${max < delayTargetMs ? 'met' : 'MISSED'}`)

  const answers = new Set()
  const times = { wrong: [], unknown: [] }
  for (let pair = 0; pair < pairs; pair++) {
    if (pair % 20 === 0) console.log(`refused logins: pair ${pair + 1} of ${pairs}`)
    const usernames = { wrong: 'ann', unknown: `nobody${pair}` }
    // They take turns to go first, so that the hashing thread's garbage collection does not fall on one of them.
    for (const kind of pair % 2 ? ['wrong', 'unknown'] : ['unknown', 'wrong']) {
      const { body, ms } = await login({ username: usernames[kind], password: 'wrong' }, 401)
      answers.add(body)
      times[kind].push(ms)
    }
  }
  assert.equal(answers.size, 1)
  console.table({ 'wrong password': spreadOf(times.wrong), 'unknown user': spreadOf(times.unknown) })
}

void main().finally(() => service.kill())
