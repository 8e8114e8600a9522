import { isIPv6 } from 'node:net'
import { isUrlPrefix, readRestAddress } from '../config/rest-address'
import type { Settings } from '../config/settings'
import { checkOptions, is } from '../support/options'
import type { DataCenter } from './registry'
import { checkDataCenter, type InstanceStatus, instanceStatuses, isPlaceName, isProperties } from './rules'

export interface InstanceOptions {
  /** The name or address that callers reach. @default the server's, or this machine's when it listens on all */
  host?: string
  /** The port that callers reach. @default the server's */
  port?: number
  /** Whether callers must use TLS. @default whether the server does */
  secure?: boolean
  /** The path that the chassis is mounted under, such as `'/api'`. @default none */
  urlPrefix?: string
  /** The status to register with. Callers use only instances that are `UP`. @default 'UP' */
  status?: InstanceStatus
  /** Shown to callers, who may choose instances by them. They are added to those of microservice.yaml. */
  properties?: Readonly<Record<string, string>>
  /** Where this instance runs, for zone-aware balancing in both directions. @default none */
  dataCenter?: DataCenter
  /** The addresses and ranges that may fetch the contracts, as Java Chassis 3 callers do. @default ['loopback'] */
  contractReaders?: readonly string[]
}

export interface InstanceSettings extends InstanceOptions {
  /** `servicecomb.rest.address`, which stands in for a server that `start` was not given. */
  listensOn?: { host: string; port: number }
}

const isHost = is.rule(
  'a host name or an IP address, with no scheme or port',
  (value) => typeof value === 'string' && (/^[\w.-]+$/.test(value) || isIPv6(value) || /^\{[^{}]+\}$/.test(value)),
)
const isPort = is.rule('a port from 1 to 65535', (value) => is.positive.test(value) && Number(value) <= 65_535)
const isPrefix = is.rule("a path such as '/api'", isUrlPrefix)
const isStatus = is.oneOf(...instanceStatuses)

/** The options in code over those of microservice.yaml. */
export function resolveInstanceOptions(given: InstanceOptions = {}, settings: Settings): InstanceSettings {
  checkOptions('instance', given, {
    host: isHost,
    port: isPort,
    secure: is.boolean,
    urlPrefix: isPrefix,
    status: isStatus,
    properties: isProperties,
    dataCenter: is.object,
    contractReaders: is.listOf(is.text),
  })
  if (given.dataCenter) checkDataCenter('instance.dataCenter', given.dataCenter)
  const inCode = Object.entries(given).filter(([, value]) => value !== undefined)
  return { ...readSettings(settings), ...Object.fromEntries(inCode) }
}

function readSettings(settings: Settings): InstanceSettings {
  const read = <T>(kind: 'text' | 'number', key: string, { test, expected }: typeof isHost) => {
    const value = settings[kind](key)
    if (value === undefined || value === '') return undefined
    return test(value) ? (value as T) : settings.refuse(key, `expected ${expected}`)
  }
  const place = (part: string) => read<string>('text', `servicecomb.datacenter.${part}`, isPlaceName)
  const [name, region, availableZone] = ['name', 'region', 'availableZone'].map(place)
  const oldStatus = read<InstanceStatus>('text', 'instance_description.initialStatus', isStatus)
  const address = readRestAddress(settings)
  return {
    listensOn: address,
    secure: address?.sslEnabled || undefined,
    urlPrefix: address?.urlPrefix,
    host: read('text', 'servicecomb.service.publishAddress', isHost),
    port: read('number', 'servicecomb.rest.publishPort', isPort),
    status: read('text', 'servicecomb.instance.initialStatus', isStatus) ?? oldStatus,
    dataCenter:
      (name ?? region ?? availableZone) === undefined
        ? undefined
        : { name: name ?? 'default', region: region ?? 'default', availableZone: availableZone ?? 'default' },
  }
}
