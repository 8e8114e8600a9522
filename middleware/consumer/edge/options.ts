import type { Settings } from '../../config/settings'
import { countAt } from '../../governance/setting-values'
import { ConfigError } from '../../support/config-error'
import type { Logger } from '../../support/logger'
import { checkOptions, is } from '../../support/options'
import { parseVersionRule, toVersionRule, versionRuleForms } from '../balancing/version-rule'
import { isService } from '../options'

export interface EdgeMapping {
  /** An Ant pattern with an optional method (`'GET /shop/**'`), or a RegExp for the whole path. Letter case counts. */
  pattern: string | RegExp
  service: string
  /** How many leading segments are dropped from the path. @default 0 */
  prefixSegmentCount?: number
  /** Which versions may answer. @default `consumer.version` */
  version?: string
  /** Its place among the dispatchers. @default 30000 */
  order?: number
}

export interface EdgeOptions {
  /** The services that `/<prefix>/<service>/…` may reach. @default none */
  services?: readonly string[]
  /** @default 'api' */
  prefix?: string
  /** Expects `v1`, `v2`… after the service's name, and calls that major version. @default false */
  withVersion?: boolean
  /** How many leading segments are dropped: with 1, `/api/orders/7` becomes `/orders/7`. @default 1 */
  prefixSegmentCount?: number
  /** The place of `services` among the dispatchers. @default 20000 */
  order?: number
  /** Other paths, each with its service. The first match wins. */
  mappings?: readonly EdgeMapping[]
  /** Passes the caller's `Authorization` and `Cookie` headers on. @default false */
  forwardCredentials?: boolean
}

const keys = 'servicecomb.http.dispatcher.edge'

const isPrefix = is.rule(
  "one or more plain segments, such as 'api'",
  (value) => typeof value === 'string' && /^\/?[\w~-][\w.~-]*(?:\/[\w~-][\w.~-]*)*$/.test(value),
)

/** The options in code over those of microservice.yaml; nothing when the edge is off. */
export function resolveEdgeOptions(given: EdgeOptions | false | undefined, settings: Settings, logger: Logger) {
  const byPrefix = readDefaultEdge(settings)
  const mapped = [...readMappings(settings, 'url', 30_000), ...readMappings(settings, 'http', 40_000)]
  if (given === false || (given === undefined && !byPrefix && mapped.length === 0)) return undefined
  if (given !== undefined) check(given)
  const inCode = Object.entries(given ?? {}).filter(([, value]) => value !== undefined)
  const options: EdgeOptions = { ...byPrefix, ...Object.fromEntries(inCode) }
  options.mappings = [...(given?.mappings ?? []), ...mapped]
  if (byPrefix && !options.services?.length) {
    logger.warn({}, `the default edge exposes no service. List them in edge.services, or in ${keys}.default.services`)
  } else if (!options.services?.length && options.mappings.length === 0) {
    throw new ConfigError("edge: say what it exposes, like { services: ['orders'] }, or give mappings")
  }
  return options
}

function check(options: EdgeOptions): void {
  checkOptions('edge', options, {
    services: is.listOf(isService),
    prefix: isPrefix,
    withVersion: is.boolean,
    prefixSegmentCount: is.count,
    order: is.number,
    mappings: is.list,
    forwardCredentials: is.boolean,
  })
  for (const [index, mapping] of (options.mappings ?? []).entries()) {
    checkOptions(`edge.mappings[${index}]`, mapping, {
      pattern: is.required(is.pattern),
      service: is.required(isService),
      prefixSegmentCount: is.count,
      version: is.text,
      order: is.number,
    })
    if (mapping.version !== undefined) toVersionRule(`edge.mappings[${index}].version`, mapping.version)
  }
}

function readDefaultEdge(settings: Settings): EdgeOptions | undefined {
  const key = (name: string) => `${keys}.default.${name}`
  const options = {
    services: checked(settings, key('services'), settings.list(key('services')), is.listOf(isService)),
    prefix: checked(settings, key('prefix'), settings.text(key('prefix')), isPrefix),
    withVersion: settings.boolean(key('withVersion')) ?? true,
    prefixSegmentCount: countAt(settings, key('prefixSegmentCount')),
    order: settings.number(key('order')),
  }
  return settings.boolean(key('enabled')) ? options : undefined
}

function readMappings(settings: Settings, kind: string, defaultOrder: number): EdgeMapping[] {
  const prefix = `${keys}.${kind}`
  const order = settings.number(`${prefix}.order`) ?? defaultOrder
  const gate = regExpAt(settings, `${prefix}.pattern`)
  const ids = settings.keysUnder(`${prefix}.mappings`).flatMap((key) => /^(.+)\.path$/.exec(key)?.[1] ?? [])
  const mappings = ids.map((id) => {
    const key = (name: string) => `${prefix}.mappings.${id}.${name}`
    const path = regExpAt(settings, key('path')) ?? settings.refuse(key('path'), 'give a regular expression')
    const service = checked(settings, key('microserviceName'), settings.text(key('microserviceName')), isService)
    const version = settings.text(key('versionRule'))
    if (version !== undefined && !parseVersionRule(version)) settings.refuse(key('versionRule'), versionRuleForms)
    return {
      pattern: gate ? new RegExp(`(?=(?:${gate.source})$)(?:${path.source})`) : path,
      service: service ?? settings.refuse(key('path'), 'this mapping needs a microserviceName'),
      prefixSegmentCount: countAt(settings, key('prefixSegmentCount')),
      version,
      order,
    }
  })
  return settings.boolean(`${prefix}.enabled`) ? mappings : []
}

function checked<T>(settings: Settings, key: string, value: T | undefined, rule: typeof isService): T | undefined {
  return value === undefined || rule.test(value) ? value : settings.refuse(key, `expected ${rule.expected}`)
}

function regExpAt(settings: Settings, key: string): RegExp | undefined {
  const source = settings.text(key)
  try {
    return source ? new RegExp(source) : undefined
  } catch {
    return settings.refuse(key, 'this is not a regular expression that JavaScript reads')
  }
}
