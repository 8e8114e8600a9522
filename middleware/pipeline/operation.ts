/** What a caller must be or hold. Every member given must pass. */
export interface Requirement {
  roles?: string | readonly string[]
  /** Wildcard permissions. `{id}` takes a path parameter, as one literal item. */
  permissions?: string | readonly string[]
  /** Whether a list means all of its items or any. @default 'and' */
  logical?: 'and' | 'or'
  /** Needs a login. */
  authentication?: boolean
  /** Needs a known user. */
  user?: boolean
  /** Needs an anonymous caller, and lifts the default login. */
  guest?: boolean
  /** Lifts the default login, never a URL rule. */
  public?: boolean
}

/** A route that combware serves itself. */
export interface Operation {
  readonly schemaId: string
  readonly operationId: string
  readonly method: string
  /** The whole template below the mount point, such as `/orders/{id}`. */
  readonly path: string
  /** All of these must pass. */
  readonly requires: readonly Requirement[]
  /** One of combware's own routes, such as login or the metrics. */
  readonly builtIn: boolean
  /** Needs no login whatever the URL rules say: login, refresh, the JWKS and the health probes. */
  readonly alwaysOpen: boolean
}
