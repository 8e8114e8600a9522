// The public list. Every name here is a promise, and api.txt shows each change to it.

export type { AccessLogApi } from './access-log/index'
export type { AccessLogOptions } from './access-log/options'
export type {
  Access,
  AccessCase,
  AccessFinding,
  AccessReason,
  AccessReport,
  ReportedRoute,
} from './access-report/report'
export type { AuditEvent } from './auth/access/audit'
export type { OperationRequirements } from './auth/access/gate'
export type { GuardRequirement } from './auth/access/guard'
export type { UpgradeOptions } from './auth/access/upgrade'
export type { AuthApi } from './auth/api'
export {
  type AccessDecorator,
  Public,
  RequiresAuthentication,
  RequiresGuest,
  type RequiresOptions,
  RequiresPermissions,
  RequiresRoles,
  RequiresUser,
} from './auth/decorators/decorators'
export type { AuthCacheOptions, AuthOptions, AuthRoutes, ThrottleOptions } from './auth/options'
export { type HashPasswordOptions, hashPassword, verifyPassword } from './auth/passwords'
export { implies } from './auth/permissions'
export type { FileRealm, FileRealmOptions } from './auth/realms/file-realm'
export { iniRealm } from './auth/realms/ini-realm'
export { propertiesRealm } from './auth/realms/properties-realm'
export type { Account, Realm, UrlRuleSource } from './auth/realms/realm'
export type { CookieOptions } from './auth/tokens/cookies'
export type { JwtAlgorithm, JwtOptions, LegacyTokens, SigningKey, TrustedIssuer } from './auth/tokens/options'
export type { TokenResponse } from './auth/tokens/own-tokens'
export type { UrlFilter } from './auth/urls/filters'
export type { BodyOptions, Size, UploadOptions } from './bodies/limits'
export { type Chassis, createChassis } from './chassis'
export type { ChassisOptions } from './chassis-options'
export type { ServiceOptions } from './config/identity'
export { type Config, type LoadConfigOptions, loadConfig } from './config/load-config'
export type { LoadBalanceRule, ServerListFilter } from './consumer/balancing/plugins'
export type {
  Call,
  CallOptions,
  ConsumerHandler,
  Fallback,
  HttpClientFilter,
  RequestOptions,
} from './consumer/client/call'
export type { Client } from './consumer/client/client'
export type { EdgeMapping, EdgeOptions } from './consumer/edge/options'
export type { ConsumerOptions } from './consumer/options'
export type {
  CircuitBreakerOptions,
  IsolationOptions,
  RetryOptions,
  TargetOptions,
} from './consumer/policy/target-options'
export { RemoteException, type RemoteFailureCode } from './consumer/remote-exception'
export type { ReferenceOptions, Remote } from './consumer/rpc/reference'
export { RpcReference } from './consumer/rpc/rpc-reference'
export type { OpenApiDocument } from './contracts/openapi-document'
export type { OpenApiOptions } from './contracts/options'
export type { CorsOptions } from './cors/options'
export type { ExecutorLimits, ExecutorOptions } from './governance/executors/options'
export type { FlowControlOptions, QuotaKey, RateLimit } from './governance/flow-control/options'
export type { BootEvent, BootEventType, BootListener } from './lifecycle/boot-events'
export type { HealthCheck, HealthOptions } from './lifecycle/health'
export type { ShutdownOptions, StartupOptions, StopSignal } from './lifecycle/options'
export type { Status } from './lifecycle/run'
export type { ServerExceptionHandler } from './lifecycle/server-exceptions'
export type { MetricsOptions, MetricsRegistry } from './metrics/options'
export { Delete, Get, Patch, Post, Put, RestSchema, Rpc, RpcSchema } from './operations/decorators'
export { defineRpcSchema, defineSchema } from './operations/define-schema'
export { type DownloadOptions, download, downloadFile, type FileDownloadOptions } from './operations/download'
export type { InvocationOf, OperationOptions, RpcOptions, SchemaOptions } from './operations/operation-options'
export { negotiatedType } from './operations/results'
export type { InvokeExtension, Schema } from './operations/schema'
export type { Validator } from './operations/validator'
export { currentInvocation, getSubject } from './pipeline/current'
export type { FailureCode } from './pipeline/failure-codes'
export type { Invocation, InvocationInputs, Outcome, UploadedFile } from './pipeline/invocation'
export { InvocationException, type InvocationExceptionOptions } from './pipeline/invocation-exception'
export type { Operation, Requirement } from './pipeline/operation'
export type { Explanation } from './pipeline/pipeline'
export type { Dispatcher, FailureHandler, Handler, HttpServerFilter, Next, Pattern } from './pipeline/plugins'
export { type Reply, reply } from './pipeline/reply'
export type { Subject } from './pipeline/subject'
export type { InstanceOptions } from './registry/instance-options'
export {
  type LocalInstance,
  type LocalRegistryOptions,
  type LocalServices,
  localRegistry,
} from './registry/local-registry'
export type { DataCenter, Registry } from './registry/registry'
export { type MemoryStoreOptions, memoryStore } from './store/memory-store'
export type { Counter, Store } from './store/store'
export { matchesAntPattern } from './support/ant-pattern'
export { ConfigError } from './support/config-error'
export type { Duration } from './support/duration'
export type { Logger } from './support/logger'
