import type { Settings } from '../config/settings'
import { ConfigError } from '../support/config-error'
import { readDelay } from './options'

export interface ListenAddress {
  readonly host: string | undefined
  readonly port: number
  readonly needsTls: boolean
}

/** Named as the properties of Node's server that they set. */
export interface ServerLimits {
  maxHeaderSize?: number
  maxConnections?: number
  keepAliveTimeout?: number
}

const addressKey = 'servicecomb.rest.address'
const expectedAddress = "expected host:port with no scheme, such as '0.0.0.0:8080' or '[::1]:8080'"

export function resolveListenAddress(
  given: string | number | undefined,
  settings: Settings,
): ListenAddress | undefined {
  const configured = settings.text(addressKey)
  if (given === undefined) {
    return configured ? (parseAddress(configured) ?? settings.refuse(addressKey, expectedAddress)) : undefined
  }
  const address = parseAddress(String(given))
  if (address) return address
  throw new ConfigError(`startup.listen: ${expectedAddress}, or a port`)
}

function parseAddress(text: string): ListenAddress | undefined {
  const [, ipv6, name, port, query] = /^(?:\[([\w:.%]+)\]:|([\w.-]+):)?(\d+)(?:\?(.*))?$/.exec(text.trim()) ?? []
  if (port === undefined || Number(port) > 65_535) return undefined
  const needsTls = new URLSearchParams(query).get('sslEnabled')?.toLowerCase() === 'true'
  return { host: ipv6 ?? name, port: Number(port), needsTls }
}

export function readServerLimits(settings: Settings): ServerLimits {
  const positive = (key: string) => {
    const value = settings.number(key)
    if (value === undefined || (Number.isInteger(value) && value > 0 && value < 2 ** 31)) return value
    return settings.refuse(key, 'expected a whole number from 1 to 2147483647')
  }
  return {
    maxHeaderSize: positive('servicecomb.rest.server.maxHeaderSize'),
    maxConnections: positive('servicecomb.rest.server.connection-limit'),
    keepAliveTimeout: readDelay(settings, 'servicecomb.rest.server.connection.idleTimeoutInSeconds', 1000),
  }
}
