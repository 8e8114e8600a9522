import assert from 'node:assert/strict'
import { test } from 'node:test'
import { forEachHost } from '../../support/hosts'
import { deferred } from '../../support/wire'
import { configWith, statuses } from './helpers'

forEachHost((host) => {
  test('health probes pass every limit', async (t) => {
    const config = configWith(t, { 'flowcontrol.Provider.qps.global.limit': 0 })
    const flowControl = { limits: [{ limit: 0 }, { limit: 0, by: 'subject' as const }] }
    const { request, chassis } = await host.serve(t, { config, flowControl, health: true })
    await chassis.start()
    const paths = ['/health/live', '/health/ready', '/health/other']
    assert.deepEqual(await statuses(3, (at) => request.get(paths[at])), [200, 200, 429])
  })

  test('the probes and the metrics answer while every slot is taken', async (t) => {
    const [started, finished] = [deferred(), deferred<string>()]
    const work = () => {
      started.resolve()
      return finished.promise
    }
    const options = { executors: { concurrency: 1, queue: 0 }, health: true, metrics: true }
    const { request } = await host.serve(t, options, { routes: { 'GET /work': work } })
    const running = request.get('/work').then(({ status }) => status)
    await started.promise
    await request.get('/work').expect(503)
    await request.get('/health/ready').expect(200)
    await request.get('/metrics').expect(200, /rejections_total\{.*"overloaded".*\} 1/)
    finished.resolve('done')
    assert.equal(await running, 200)
  })
})
