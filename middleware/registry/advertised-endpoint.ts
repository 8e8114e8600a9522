import { isIPv6, type Server } from 'node:net'
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os'
import { Server as TlsServer } from 'node:tls'
import { ConfigError } from '../support/config-error'
import type { InstanceSettings } from './instance-options'

/** Where callers reach this instance, in Java Chassis' form. Nothing when no port is known. */
export function advertisedEndpoint(options: InstanceSettings, server: Server | undefined): string | undefined {
  const address = server?.address()
  const bound = address && typeof address === 'object' ? { host: address.address, port: address.port } : undefined
  const listensOn = bound ?? options.listensOn
  const port = options.port ?? listensOn?.port
  if (!port) return undefined
  const host = reachableHost(options.host ?? listensOn?.host ?? '0.0.0.0')
  const query = [
    (options.secure ?? server instanceof TlsServer) && 'sslEnabled=true',
    options.urlPrefix && `urlPrefix=${options.urlPrefix}`,
  ].filter(Boolean)
  return `rest://${isIPv6(host) ? `[${host}]` : host}:${port}${query.length > 0 ? `?${query.join('&')}` : ''}`
}

function reachableHost(host: string): string {
  if (host === '0.0.0.0' || host === '::') {
    const outward = Object.values(networkInterfaces()).flatMap((all) => all?.filter((one) => !one.internal) ?? [])
    return bestAddress(outward.filter(({ family }) => host === '::' || family === 'IPv4')) ?? '127.0.0.1'
  }
  if (!host.startsWith('{')) return host
  const interfaces = networkInterfaces()
  const found = bestAddress(interfaces[host.slice(1, -1)] ?? [])
  if (found) return found
  const names = Object.keys(interfaces).join(', ')
  throw new ConfigError(`instance.host: no network interface ${host} has an address. Use one of: ${names}`)
}

/** IPv4 first. A link-local IPv6 address means nothing to another machine. */
function bestAddress(candidates: readonly NetworkInterfaceInfo[]): string | undefined {
  return (candidates.find(({ family }) => family === 'IPv4') ?? candidates.find(({ scopeid }) => !scopeid))?.address
}
