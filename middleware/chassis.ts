import { channel } from 'node:diagnostics_channel'
import { type AccessLogApi, createAccessLog } from './access-log'
import { type AccessReportApi, AccessReporter } from './access-report'
import { type AuthApi, createAuth, requirementsOf } from './auth'
import { createBodyReader } from './bodies'
import { type ChassisOptions, checkChassisOptions } from './chassis-options'
import { createSettings, providerHandlers } from './config'
import { type ConsumerApi, createConsumer } from './consumer'
import { type Contracts, createContracts } from './contracts'
import { createCors } from './cors'
import { createGovernance } from './governance'
import { createLifecycle, type LifecycleApi } from './lifecycle'
import { createMetrics } from './metrics'
import { createOperations } from './operations'
import type { Part, PartContext } from './part'
import { clientAddress } from './pipeline/client-address'
import { type Explanation, Pipeline } from './pipeline/pipeline'
import { createRegistration } from './registry'
import { resolveStore } from './store'
import { ConfigError } from './support/config-error'
import { consoleLogger } from './support/logger'

export interface Chassis extends LifecycleApi, ConsumerApi, AccessReportApi, Pick<Contracts, 'openapi'> {
  readonly auth: AuthApi
  readonly accessLog: AccessLogApi
  /** The resolved filters, handlers and dispatchers, in running order. */
  explain(): Explanation
}

/** What the adapters need of a chassis. */
interface Internals {
  readonly pipeline: Pipeline
  readonly reporter: AccessReporter
}

const internals = Symbol.for('combware.internals')

/** Carries each new chassis, which lets the command line find one that no module exports. */
export const chassisChannel = 'combware:chassis'

/** Checks the options and compiles the chains. A mistake throws a ConfigError. */
export function createChassis(options: ChassisOptions = {}): Chassis {
  checkChassisOptions(options)
  const logger = options.logger ?? consoleLogger
  const config = createSettings(options, logger)
  const context: PartContext = {
    logger,
    settings: config.settings,
    service: config.service,
    store: resolveStore(options),
  }

  const accessLog = createAccessLog(options, context)
  const auth = createAuth(options, context)
  const contracts = createContracts(options, context, auth.api)
  const registration = createRegistration(options, context, contracts)
  const consumer = createConsumer(options, context, registration.discovery)
  const parts: Part[] = [
    config,
    accessLog,
    createMetrics(options, context),
    createCors(options, context),
    createGovernance(options, context),
    auth,
    contracts,
    registration,
    consumer,
  ]
  const { filters = [] } = options
  const dispatchers = { builtIn: parts.flatMap((part) => part.dispatchers ?? []), own: options.dispatchers ?? [] }
  const reporter = new AccessReporter(
    { rules: auth.rules, ownFilters: Object.keys(options.auth?.filters ?? {}), dispatchers, filters },
    logger,
  )
  parts.push(reporter)
  const explain = () => pipeline.explain()
  const lifecycle = createLifecycle(options, context, [...parts], explain)
  parts.push(lifecycle)

  const operations = createOperations(options, context, {
    schemas: parts.flatMap((part) => part.schemas ?? []),
    invokeExtensions: parts.flatMap((part) => part.invokeExtensions ?? []),
    requirementsOf,
  })
  for (const part of parts) part.prepare?.(operations.all)

  const pipeline: Pipeline = new Pipeline({
    logger,
    address: clientAddress(options.trustProxy),
    bodies: createBodyReader(options, context),
    entry: parts.flatMap((part) => part.entry ?? []),
    locate: operations.locate,
    filters: { builtIn: parts.flatMap((part) => part.filters ?? []), own: filters },
    handlers: [...parts.flatMap((part) => part.handlers ?? []), ...providerHandlers(options.handlers ?? [], context)],
    dispatchers,
    rest: operations.dispatcher,
    failureHandler: options.failureHandler,
  })
  config.warnOfUnreadKeys()

  const chassis = {
    ...consumer.api,
    ...reporter.api,
    auth: auth.api,
    accessLog: accessLog.api,
    openapi: () => contracts.openapi(),
    explain,
    [internals]: { pipeline, reporter } satisfies Internals,
  }
  const whole = Object.defineProperties(chassis, Object.getOwnPropertyDescriptors(lifecycle.api))
  channel(chassisChannel).publish(whole)
  return whole as typeof chassis & LifecycleApi
}

export function internalsOf(chassis: Chassis, caller: string): Internals {
  const found = (chassis as { [internals]?: Internals } | undefined)?.[internals]
  if (found) return found
  throw new ConfigError(`${caller} needs a chassis. Write ${caller}(createChassis(options))`)
}
