import { expectedAddress, parseRestAddress, readRestAddress } from '../config/rest-address'
import type { Settings } from '../config/settings'
import { ConfigError } from '../support/config-error'
import { readDelay } from './options'

export interface ListenAddress {
  /** @default every interface */
  readonly host?: string
  readonly port: number
  readonly sslEnabled?: boolean
}

/** Named as the properties of Node's server that they set. */
export interface ServerLimits {
  maxHeaderSize?: number
  maxConnections?: number
  keepAliveTimeout?: number
}

export function resolveListenAddress(
  given: string | number | undefined,
  settings: Settings,
): ListenAddress | undefined {
  const configured = readRestAddress(settings)
  if (given === undefined) return configured
  const isPort = /^\d+$/.test(String(given)) && Number(given) <= 65_535
  const address = isPort ? { port: Number(given) } : parseRestAddress(String(given))
  if (address) return address
  throw new ConfigError(`startup.listen: ${expectedAddress}, or a port`)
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
