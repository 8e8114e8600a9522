import { type AccessLogChassisOptions, accessLogOptionNames } from './access-log'
import { type AuthChassisOptions, authOptionNames } from './auth'
import { type BodyChassisOptions, bodyOptionNames } from './bodies'
import { type ConfigChassisOptions, configOptionNames } from './config'
import { type ConsumerChassisOptions, consumerOptionNames } from './consumer'
import { type ContractChassisOptions, contractOptionNames } from './contracts'
import { type CorsChassisOptions, corsOptionNames } from './cors'
import { type GovernanceChassisOptions, governanceOptionNames } from './governance'
import { type LifecycleChassisOptions, lifecycleOptionNames } from './lifecycle'
import { type MetricsChassisOptions, metricsOptionNames } from './metrics'
import { type OperationChassisOptions, operationOptionNames } from './operations'
import type { Dispatcher, FailureHandler, Handler, HttpServerFilter } from './pipeline/plugins'
import { type RegistryChassisOptions, registryOptionNames } from './registry'
import { type StoreChassisOptions, storeOptionNames } from './store'
import { isLogger, type Logger } from './support/logger'
import { checkOptions, is, type OptionRules } from './support/options'

interface PipelineOptions {
  /** Run for every request, the app's own included, in ascending `order`. */
  filters?: readonly HttpServerFilter[]
  /** Nested around the dispatchers, the first outermost. */
  handlers?: readonly Handler[]
  /** Asked in ascending `order`; what none claims goes to the app. */
  dispatchers?: readonly Dispatcher[]
  /** Turns whatever was thrown into a Reply. */
  failureHandler?: FailureHandler
  /** The proxies whose forwarding headers count, such as `['loopback', '10.0.0.0/8']`. @default none */
  trustProxy?: readonly string[]
  /** A pino-style logger. @default standard error */
  logger?: Logger
}

/** Every part is off until it is configured. */
export type ChassisOptions = PipelineOptions &
  AccessLogChassisOptions &
  AuthChassisOptions &
  BodyChassisOptions &
  ConfigChassisOptions &
  ConsumerChassisOptions &
  ContractChassisOptions &
  CorsChassisOptions &
  GovernanceChassisOptions &
  LifecycleChassisOptions &
  MetricsChassisOptions &
  OperationChassisOptions &
  RegistryChassisOptions &
  StoreChassisOptions

const pipelineRules: OptionRules<PipelineOptions> = {
  filters: is.list,
  handlers: is.list,
  dispatchers: is.list,
  failureHandler: is.function,
  trustProxy: is.listOf(is.text),
  logger: isLogger,
}

export const optionNames = [
  Object.keys(pipelineRules),
  accessLogOptionNames,
  authOptionNames,
  bodyOptionNames,
  configOptionNames,
  consumerOptionNames,
  contractOptionNames,
  corsOptionNames,
  governanceOptionNames,
  lifecycleOptionNames,
  metricsOptionNames,
  operationOptionNames,
  registryOptionNames,
  storeOptionNames,
].flat()

const checkedByItsPart = is.rule('anything', () => true)

export function checkChassisOptions(options: PipelineOptions): void {
  const known = Object.fromEntries(optionNames.map((name) => [name, checkedByItsPart]))
  checkOptions('', options, { ...known, ...pipelineRules })
}
