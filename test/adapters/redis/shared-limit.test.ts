import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { test } from 'node:test'
import { redisStore } from 'combware/redis'
import supertest from 'supertest'
import { forEachHost } from '../../support/hosts'
import { describeWithRedis, startRedis } from '../../support/redis'
import { until } from '../../support/wire'

describeWithRedis('a limit in Redis', () => {
  test('is shared by two processes', async (t) => {
    const { url } = await startRedis(t)
    const instances = await Promise.all(
      [1, 2].map(async () => {
        const child = fork(join(__dirname, 'limited-service.ts'), [url], { execArgv: ['--import', 'tsx'] })
        t.after(() => child.kill())
        const [port] = await once(child, 'message')
        return supertest(`http://127.0.0.1:${port}`)
      }),
    )
    const replies = await Promise.all(Array.from({ length: 40 }, (_, index) => instances[index % 2].get('/')))
    const admitted = replies.filter(({ status }) => status === 200)
    assert.deepEqual(admitted.map(({ headers }) => headers['ratelimit-remaining']).sort(), [...'0123456789'])
    assert.equal(replies.filter(({ status }) => status === 429).length, 30)
  })

  forEachHost((host) => {
    test('is counted locally during an outage, and taken up again afterwards', async (t) => {
      const redis = await startRedis(t)
      const client = redis.client({ retryStrategy: () => null })
      const options = {
        store: redisStore(client, { timeout: '20s' }),
        flowControl: { limits: [{ limit: 3, per: '1h' }] },
      }
      const { request, logger } = await host.serve(t, options, { routes: { 'GET /': () => 'ok' } })
      await request.get('/').expect(200).expect('ratelimit-remaining', '2')
      await redis.stop()
      await until(() => client.status === 'end')
      for (const status of [200, 200, 200, 429]) await request.get('/').expect(status)
      await redis.start()
      await client.connect()
      await request.get('/').expect(200).expect('ratelimit-remaining', '1')
      assert.equal(logger.errors.length, 1)
    })
  })
})
