import type { Invocation } from '../pipeline/invocation'
import { failure } from '../pipeline/invocation-exception'
import type { HttpServerFilter } from '../pipeline/plugins'
import type { Reply } from '../pipeline/reply'
import type { Awaitable } from '../support/awaitable'
import type { Health } from './health'
import type { Lifecycle } from './lifecycle'
import { serverOf } from './node-internals'

/** A probe that begins the start gives it this long, so that a service with no warm-up is ready when first asked. */
const firstProbeWait = 500

/** Lets requests in while the service is up, holds them while it starts, and refuses them otherwise. */
export function createGate(lifecycle: Lifecycle, health: Health | undefined): HttpServerFilter {
  const { requests, waitingRoom, startup } = lifecycle

  function whileNotUp(invocation: Invocation): Awaitable<Reply | undefined> {
    const { run } = lifecycle
    const isFirst = run.isNew
    if (isFirst) lifecycle.startUnasked(serverOf(invocation.req.socket))
    if (run.isEnding) invocation.res.shouldKeepAlive = false

    // Answered here, so that no filter runs before the warm-up is over.
    const probe = health?.probeFor(invocation)
    if (probe) return isFirst ? waitingRoom.wait(invocation, firstProbeWait).then(probe) : probe()
    if (run.status !== 'STARTING' || waitingRoom.size >= startup.maxWaiting) return admit(invocation)
    return waitingRoom.wait(invocation, startup.maxWait.current).then(() => admit(invocation))
  }

  function admit({ req }: Invocation): undefined {
    const { isServing, isDraining, servers, status } = lifecycle.run
    if (isServing) return undefined
    // Our own servers accept no new connection by now, so this request raced with the stop, and few can follow it.
    if (isDraining && [...servers].some(({ server }) => server === serverOf(req.socket))) return undefined
    throw failure('not_ready', `the service is not ready: it is ${status}`, { headers: { 'Retry-After': 1 } })
  }

  return {
    name: 'lifecycle',
    afterReceiveRequest(invocation) {
      requests.add(invocation)
      return lifecycle.run.status === 'UP' ? undefined : whileNotUp(invocation)
    },
  }
}
