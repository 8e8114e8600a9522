import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { currentInvocation } from 'combware'
import { collectGarbage } from '../../support/garbage'
import { forEachHost } from '../../support/hosts'
import { until } from '../../support/wire'
import { connection, pause, started } from './serving'

forEachHost((host) => {
  test('an idle connection lets go of its last request, and a stop still waits for its next', async (t) => {
    const slow = pause('done')
    let last: WeakRef<object>
    const remember = () => {
      last = new WeakRef(currentInvocation())
      return 'ok'
    }
    const { chassis, server, port } = await started(t, host, {}, { 'GET /': remember, 'GET /slow': slow.step })
    const client = await connection(port)
    client.get('/')
    await until(() => client.received.endsWith('ok'))
    await until(async () => {
      await sleep(200)
      collectGarbage()
      return !last.deref()
    })

    client.get('/slow')
    await slow.reached
    const stopped = chassis.stop()
    await until(() => !server.listening)
    slow.release()
    await Promise.all([stopped, client.closed])
    assert.match(client.received, /Connection: close.*done$/s)
  })
})
