import { reportFailure } from '../../pipeline/failures'
import type { Invocation } from '../../pipeline/invocation'
import { refusal } from '../../pipeline/refusal'
import type { Reply } from '../../pipeline/reply'
import type { ServerInvocation } from '../../pipeline/server-invocation'

/** Gives the work's reply, or fails with 504 and fires the signal. JavaScript cannot stop the work itself. */
export function withDeadline(invocation: Invocation, work: Promise<Reply>, timeoutMs: number): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      const headers = invocation.req.complete ? undefined : { Connection: 'close' }
      const timedOut = refusal('invocation_timeout', 'the request took too long', { headers })
      reject(timedOut)
      invocation.abort(timedOut)
      cleanUpAfter(invocation, work)
    }, timeoutMs).unref()
    work.then(resolve, reject).then(() => clearTimeout(timer))
  })
}

function cleanUpAfter(invocation: Invocation, work: Promise<Reply>): void {
  // Node never ends a body whose response is over, so work that reads a stalled one would keep its slot for good.
  invocation.onComplete(() => invocation.req.complete || invocation.req.destroy())
  work.catch((error) => {
    if (error?.name !== 'AbortError') invocation.onComplete(() => reportFailure(error, invocation as ServerInvocation))
  })
}
