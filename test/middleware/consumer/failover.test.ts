import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { test } from 'node:test'
import { caller } from '../../support/providers'
import { until } from '../../support/wire'

async function providerProcess(t) {
  const child = fork(join(__dirname, 'fixtures/provider-process.ts'), {
    execArgv: ['--import', 'tsx'],
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  })
  t.after(() => child.kill('SIGKILL'))
  const posts = child.stdout.toArray().then((chunks) => chunks.join('').split('\n').filter(Boolean))
  const [port] = await once(child, 'message')
  return { child, posts, url: `http://127.0.0.1:${port}` }
}

test('under load, one provider killed and one stopped lose no idempotent call, and no POST runs twice', async (t) => {
  const providers = await Promise.all([0, 1, 2].map(() => providerProcess(t)))
  const [killed, stopped, survivor] = providers.map(({ child }) => child)
  let retries = 0
  const filters = [{ beforeSendRequest: ({ attempt }) => void (attempt > 1 && retries++) }]
  const { client } = caller(t, providers, { consumer: { filters } })
  const [answeredBy, lost, confirmed] = [[], [], []]
  let sent = 0
  let isRunning = true
  t.after(() => {
    isRunning = false
  })
  async function load() {
    while (isRunning) {
      const id = String(sent++)
      await client.get(`cse://orders/${id}`).then(
        (pid) => answeredBy.push(pid),
        (error) => lost.push(error),
      )
      await client.post(`cse://orders/${id}`).then(
        () => confirmed.push(id),
        () => {},
      )
    }
  }
  const moreCalls = (target = answeredBy.length + 150) => until(() => answeredBy.length > target, 60_000)

  const workers = Array.from({ length: 16 }, load)
  await moreCalls()
  killed.kill('SIGKILL')
  await moreCalls()
  stopped.kill('SIGTERM')
  assert.deepEqual(await once(stopped, 'exit'), [0, null])
  await moreCalls()
  isRunning = false
  await Promise.all(workers)
  survivor.kill('SIGTERM')

  assert.deepEqual(lost, [])
  assert.equal(new Set(answeredBy).size, 3)
  assert.ok(retries > 0)
  const ran = (await Promise.all(providers.map(({ posts }) => posts))).flat()
  assert.equal(new Set(ran).size, ran.length)
  assert.ok(confirmed.length > sent / 2 && confirmed.every((id) => ran.includes(id)))
})
