import { guardKey } from '../auth/access/guard'
import type { Requirement } from '../pipeline/operation'
import type { ReportedRoute } from './report'

/** Where combware's own middleware keeps the access reporter of its chassis. */
export const mountKey = Symbol.for('combware.mount')

/** One level of a host's routing: a mount point, or a route's own pattern. */
export interface Level {
  /** Nothing when the host does not keep it. */
  readonly pattern: string | RegExp | undefined
  /** The host's own match: the path as the next level sees it, or nothing. */
  enter(path: string): string | undefined
}

/** A guard, or a mount of combware. A request passes it if it enters all of its levels. */
export interface Checkpoint {
  readonly levels: readonly Level[]
  readonly guard?: Requirement
  /** The access reporter of the chassis. */
  readonly owner?: object
  /** @default every method */
  readonly methods?: readonly string[]
}

export interface HostRoute {
  readonly kind: Exclude<ReportedRoute['kind'], 'operation' | 'dispatcher'>
  readonly method: string
  readonly levels: readonly Level[]
  /** It answers the paths below its own too. */
  readonly isPrefix?: boolean
  /** The checkpoints that run earlier, for the requests that match them. */
  readonly after: readonly Checkpoint[]
}

/** What can be seen of an app. */
export interface Listing {
  readonly routes: HostRoute[]
  readonly checkpoints: Checkpoint[]
}

/** What an adapter knows of its framework. */
export interface RouteLister {
  isApp(app: object): boolean
  list(app: object): Listing
}

/** One checkpoint if this middleware is a guard or combware itself, or else none. */
export function checkpointsOf(middleware: object, levels: readonly Level[], methods?: readonly string[]): Checkpoint[] {
  const [guard, owner] = [Reflect.get(middleware, guardKey), Reflect.get(middleware, mountKey)]
  return guard || owner ? [{ levels, guard, owner, methods }] : []
}

/** Splits a route's own middleware. A guard protects only what follows it, and guards alone make no route. */
export function splitHandlers(handlers: readonly object[], levels: readonly Level[]) {
  const last = handlers.findLastIndex((handler) => checkpointsOf(handler, levels).length === 0)
  return {
    answers: last >= 0,
    checkpoints: handlers.slice(0, Math.max(last, 0)).flatMap((handler) => checkpointsOf(handler, levels)),
  }
}
