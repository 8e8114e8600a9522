import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Pipeline } from '../../middleware/pipeline/pipeline'
import { attempt } from '../../middleware/support/awaitable'
import { HostExchange } from './host-exchange'

/** A request listener. It may call `next()` for a request that it has no answer to, or `next(error)`. */
export type NodeApp = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => unknown

export class NodeExchange extends HostExchange {
  readonly mountPath = ''
  readonly originalUrl = this.req.url ?? '/'
  readonly bodyHolder = this.req
  readonly appRoute = undefined

  constructor(
    pipeline: Pipeline,
    req: IncomingMessage,
    res: ServerResponse,
    private readonly app: NodeApp,
  ) {
    super(pipeline, req, res)
  }

  protected callApp(): void {
    attempt(
      () => this.app(this.req, this.res, (error) => (error ? this.appFailed(error) : this.appPassed())),
      (error) => this.appFailed(error),
    )
  }
}
