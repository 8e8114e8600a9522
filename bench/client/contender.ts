// One way of calling, in a process of its own. Each message from the parent is the length of a round in ms.
import assert from 'node:assert/strict'
import { type ConsumerOptions, createChassis, localRegistry } from 'combware'
import { Pool } from 'undici'

const concurrency = 32
const [name, origin] = process.argv.slice(2)

function chassisWith(consumer: ConsumerOptions) {
  return createChassis({
    registry: localRegistry({ shop: origin }),
    consumer: { connections: concurrency, ...consumer },
  })
}

function throughClient(consumer: ConsumerOptions) {
  const { client } = chassisWith(consumer)
  return (id: number) => client.get('cse://shop/items/{id}', { params: { id } })
}

const contenders = {
  'bare undici': () => {
    const pool = new Pool(origin, { connections: concurrency })
    return async (id: number) => (await pool.request({ method: 'GET', path: `/items/${id}` })).body.json()
  },
  'client, defaults': () => throughClient({}),
  'client, whole chain': () =>
    throughClient({
      circuitBreaker: true,
      bulkhead: 1000,
      fallback: () => null,
      serverListFilters: [{ filter: (instances) => instances }],
      handlers: [{ name: 'pass', handle: (_call, next) => next() }],
      filters: [
        {
          beforeSendRequest: ({ headers }) => void Object.assign(headers, { 'x-tenant': 'a' }),
          afterReceiveResponse: (_call, { status }) => assert.equal(status, 200),
        },
      ],
    }),
}

const call = contenders[name]()

async function round(millis: number) {
  const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()]
  let calls = 0
  const work = async () => {
    while (performance.now() - startedAt < millis) assert.equal((await call(calls++)).name, 'lamp')
  }
  await Promise.all(Array.from({ length: concurrency }, work))
  const { user, system } = process.cpuUsage(cpuBefore)
  return { rate: (calls * 1000) / (performance.now() - startedAt), cpuMicros: (user + system) / calls }
}

process.on('message', async (millis: number) => process.send(await round(millis)))
process.on('disconnect', () => process.exit())
