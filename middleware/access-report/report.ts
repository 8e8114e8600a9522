import type { Requirement } from '../pipeline/operation'

/**
 * `open` needs no login, `login` takes any user, and `restricted` takes a role or a permission too.
 * `unknown` may be open: it depends on something that the report cannot see.
 */
export type Access = 'open' | 'unknown' | 'login' | 'restricted'

/** One thing that has a say in who gets in. */
export interface AccessReason {
  kind: 'url-rule' | 'default-login' | 'decorator' | 'guard' | 'built-in' | 'uncovered'
  /** Such as `/admin/** = authc, roles[admin]`. */
  text: string
  /** Where a URL rule is written, such as `shiro.ini:12`. */
  origin?: string
}

/** Who may make those of a route's requests that meet the same URL rule. */
export interface AccessCase {
  access: Access
  /** In words, such as `anyone` or `role admin`. */
  who: string
  /** All of these must pass. */
  requires: Requirement[]
  because: AccessReason[]
  /** A request of this case, such as `GET /users/me`. Its path is the one that the rules see, below the mount point. */
  example?: string
}

export interface ReportedRoute {
  /** The kinds after `route` stand for whatever such a thing may answer, at any of its paths. */
  kind: 'operation' | 'route' | 'mount' | 'files' | 'middleware' | 'dispatcher'
  /** `ALL` for every method. `GET` takes in `HEAD`. */
  method: string
  /** As it was written, with its prefixes. A prefix that the host does not keep is `/(unknown)`. */
  path: string
  /** `schemaId.operationId`, for an operation. */
  operation?: string
  /** That of the most open case. */
  access: Access
  /** That of the most open case. */
  who: string
  /** The most open comes first. A route has several when its paths or methods meet different rules. */
  cases: AccessCase[]
  /** One of combware's own routes that never need a login, such as the login itself and the health probes. */
  alwaysOpen: boolean
  /** Some of its requests never pass combware. */
  ahead: boolean
}

export interface AccessFinding {
  kind: 'open-route' | 'ahead-of-combware' | 'guard-gap' | 'shadowed-rule' | 'unused-rule' | 'unseen'
  message: string
  /** The method and path of the route that it is about. */
  route?: string
  /** Where the URL rule that it is about is written. */
  origin?: string
}

/** Plain data, fit for JSON. */
export interface AccessReport {
  /** The operations, the dispatchers, and then each app's routes in the order in which they are tried. */
  routes: ReportedRoute[]
  findings: AccessFinding[]
}

export const labelOf = ({ method, path }: Pick<ReportedRoute, 'method' | 'path'>) => `${method} ${path}`
