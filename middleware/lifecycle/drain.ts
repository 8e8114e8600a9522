import { failure } from '../pipeline/invocation-exception'
import { isEventStream } from '../pipeline/streams'
import type { Logger } from '../support/logger'
import type { ManagedServer } from './managed-server'
import { contentTypeOf } from './node-internals'
import type { OpenRequests } from './open-requests'
import type { Shutdown } from './options'
import { nextTurn, sleep } from './waiting'

const pollMillis = 10
const maxMillisAfterCut = 1000

/** Stops accepting, lets running requests end, and cuts what is left at the timeout. Polling keeps requests cheap. */
export async function drain(
  servers: readonly ManagedServer[],
  requests: OpenRequests,
  { timeout, idleGrace }: Shutdown,
  logger: Logger,
): Promise<void> {
  const countConnections = async () =>
    (await Promise.all(servers.map((server) => server.countConnections()))).reduce((sum, count) => sum + count, 0)

  async function emptiesWithin(millis: number, meanwhile?: () => void): Promise<boolean> {
    const deadline = performance.now() + millis
    while ((await countConnections()) + requests.running.length > 0) {
      meanwhile?.()
      if (performance.now() >= deadline) return false
      await sleep(pollMillis)
      // Reads what arrived while the process was busy, before any connection is judged idle.
      await nextTurn()
    }
    return true
  }

  await Promise.all(servers.map((server) => server.close()))
  const reason = failure('not_ready', 'the service is stopping')
  let nextSweep = 0
  const isDrained = await emptiesWithin(timeout, () => {
    for (const invocation of requests.running) {
      invocation.res.shouldKeepAlive = false
      if (isEventStream(contentTypeOf(invocation.res))) invocation.abort(reason)
    }
    if (performance.now() < nextSweep) return
    nextSweep = performance.now() + idleGrace
    for (const server of servers) server.sweep(requests)
  })
  if (isDrained) return

  const left = requests.running
  logger.warn({ requests: left.length, connections: await countConnections() }, 'shutdown.timeout is over: cutting')
  for (const { req } of left) req.socket.destroy()
  for (const server of servers) server.cut()
  // Their completion hooks, such as the access log's, run before the parts close.
  await emptiesWithin(maxMillisAfterCut)
}
