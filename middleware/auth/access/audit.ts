import { currentInvocation } from '../../pipeline/current'
import { attempt } from '../../support/awaitable'
import type { Logger } from '../../support/logger'

/** Something that happened to a login or a request. It never holds a password, a token or a query. */
export interface AuditEvent {
  readonly type: 'login' | 'login_failed' | 'refresh' | 'refresh_reused' | 'logout' | 'revoke_all' | 'refused'
  readonly time: Date
  /** Absent for a name that no realm knows, since that is often a password in the wrong field. */
  readonly principal?: string
  /** A failure code, or for a login `unknown_account`, `wrong_password`, `locked` or `credentials_expired`. */
  readonly reason?: string
  /** The same for a login, its refreshes and its logout. */
  readonly loginId?: string
  /** These four describe the request, if the event came of one. */
  readonly ip?: string
  readonly method?: string
  readonly path?: string
  readonly traceId?: string
}

export type Audit = (event: Pick<AuditEvent, 'type' | 'principal' | 'reason' | 'loginId'>) => void

/** A listener that fails is logged, and changes no decision. */
export function createAudit(listener: ((event: AuditEvent) => unknown) | undefined, logger: Logger): Audit {
  if (!listener) return () => {}
  return (event) => {
    const { ip, method, path, traceId } = currentInvocation() ?? {}
    attempt(
      () => listener({ ...event, time: new Date(), ip, method, path, traceId }),
      (err) => logger.error({ err, traceId }, 'auth.audit failed'),
    )
  }
}
