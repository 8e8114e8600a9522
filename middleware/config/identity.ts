import type { ServiceIdentity } from '../part'
import { checkOptions, is, isRecord } from '../support/options'
import type { Settings } from './settings'

export interface ServiceOptions {
  /** The system that this service belongs to. @default 'default' */
  application?: string
  /** What callers write after `cse://`. @default 'defaultMicroservice' */
  name?: string
  /** One to four numbers with dots between. @default '1.0.0.0' */
  version?: string
  /** Such as `'production'`. A registry shows a service only to its own environment. @default '' */
  environment?: string
  /** Published with the service, over those of microservice.yaml. */
  properties?: Readonly<Record<string, string>>
  /** Published with this instance, over those of microservice.yaml. */
  instanceProperties?: Readonly<Record<string, string>>
}

// What Service Center takes, which is also safe in a header, a URL and a store key.
const isName = is.matching(
  'up to 128 letters and digits, with "-", "_" or "." between them',
  /^[a-z\d]([\w.-]{0,126}[a-z\d])?$/i,
)
const isVersion = is.rule(
  "one to four numbers up to 32767 with dots between, such as '1.2.0'",
  (value) =>
    typeof value === 'string' && /^\d+(\.\d+){0,3}$/.test(value) && value.split('.').every((part) => +part <= 32767),
)
const isProperties = is.rule(
  'an object whose values are text',
  (value) => isRecord(value) && Object.values(value).every((item) => typeof item === 'string'),
)

const rules = {
  application: isName,
  name: isName,
  version: isVersion,
  environment: is.matching("a word such as 'production'", /^[\w.-]{0,128}$/),
  properties: isProperties,
  instanceProperties: isProperties,
}

/** The `service` option, over the current keys, over the old ones. */
export function resolveIdentity(given: ServiceOptions = {}, settings: Settings): ServiceIdentity {
  checkOptions('service', given, rules)

  function field(name: 'application' | 'name' | 'version' | 'environment', oldKey = `service_description.${name}`) {
    const [found] = [`servicecomb.service.${name}`, oldKey].flatMap((key) => {
      const value = settings.text(key)
      return value === undefined ? [] : [{ key, value }]
    })
    if (given[name] !== undefined || !found) return given[name]
    return rules[name].test(found.value) ? found.value : settings.refuse(found.key, `expected ${rules[name].expected}`)
  }

  function properties(owner: 'service' | 'instance') {
    const under = (prefix: string) =>
      settings.keysUnder(prefix).map((name) => [name, settings.text(`${prefix}.${name}`) ?? ''] as const)
    const current = under(`servicecomb.${owner}.properties`)
    return Object.fromEntries(current.length > 0 ? current : under(`${owner}_description.properties`))
  }

  return {
    application: field('application', 'APPLICATION_ID') ?? 'default',
    name: field('name') ?? 'defaultMicroservice',
    version: field('version') ?? '1.0.0.0',
    environment: field('environment') ?? '',
    properties: { ...properties('service'), ...given.properties },
    instanceProperties: { ...properties('instance'), ...given.instanceProperties },
  }
}
