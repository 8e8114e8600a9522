export type { AuditEvent } from './access/audit'
export type { OperationRequirements } from './access/gate'
export type { GuardRequirement } from './access/guard'
export type { UpgradeOptions } from './access/upgrade'
export type { AuthApi } from './api'
export {
  type AccessDecorator,
  Public,
  RequiresAuthentication,
  RequiresGuest,
  type RequiresOptions,
  RequiresPermissions,
  RequiresRoles,
  RequiresUser,
} from './decorators/decorators'
export type { AuthCacheOptions, AuthOptions, AuthRoutes, ThrottleOptions } from './options'
export type { CookieOptions } from './tokens/cookies'
export type { JwtAlgorithm, JwtOptions, LegacyTokens, SigningKey, TrustedIssuer } from './tokens/options'
export type { TokenResponse } from './tokens/own-tokens'
export type { UrlFilter } from './urls/filters'
