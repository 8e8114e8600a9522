import type { IncomingMessage } from 'node:http'
import type { Operation } from '../pipeline/operation'
import type { Subject } from '../pipeline/subject'
import { ConfigError } from '../support/config-error'
import type { OperationRequirements } from './access/gate'
import type { GuardRequirement } from './access/guard'
import type { UpgradeOptions } from './access/upgrade'
import type { SigningKey } from './tokens/options'
import type { TokenResponse } from './tokens/own-tokens'

export interface AuthApi {
  /** Whether `auth` is configured. */
  readonly enabled: boolean
  /** Forgets what this process has cached of a user, or of everyone, so that the next request asks the realms. */
  invalidate(username?: string): void
  /** Ends every token that a user has now, on every instance that shares the store. */
  revokeAll(username: string): Promise<void>
  /** Logs in a user whom the app has authenticated itself. Rejects with 401 unless a realm has the account, unlocked. */
  issueTokens(username: string): Promise<TokenResponse>
  /** Replaces `jwt.keys` while running: the first signs, all verify. A wrong list throws and changes nothing. */
  setKeys(keys: readonly SigningKey[]): void
  /** Decides a WebSocket upgrade by the URL rules and `requirement`. A refusal rejects with an InvocationException. */
  authenticateUpgrade(req: IncomingMessage, requirement?: GuardRequirement, options?: UpgradeOptions): Promise<Subject>
  /** What an operation asks of its callers, with the URL rules and the default login. Alternatives are all listed. */
  requirementsFor(operation: Operation): OperationRequirements
}

export function refuseCall(method: keyof AuthApi, missing = 'auth'): never {
  throw new ConfigError(`chassis.auth.${method} needs the option ${missing}, which is not configured`)
}

export const disabledApi: AuthApi = Object.freeze({
  enabled: false,
  invalidate: () => refuseCall('invalidate'),
  revokeAll: async () => refuseCall('revokeAll'),
  issueTokens: async () => refuseCall('issueTokens'),
  setKeys: () => refuseCall('setKeys'),
  authenticateUpgrade: async () => refuseCall('authenticateUpgrade'),
  requirementsFor: () => ({ login: false, roles: [], permissions: [] }),
})
