import { isIPv6 } from 'node:net'
import ipaddr from 'ipaddr.js'

/**
 * What counts as one client: an IPv4 address, or the /56 around an IPv6 one, since a subscriber is commonly handed
 * that whole subnet and may use any address in it. Text that is no address stays as it is.
 */
export function ipGroup(ip: string): string {
  if (!ip.includes(':')) return ip
  // Some proxies forward the client's port too, which changes with each connection.
  const host = /^\[(.+)\](?::\d+)?$/.exec(ip)?.[1] ?? /^([\d.]+):\d+$/.exec(ip)?.[1] ?? ip
  if (!isIPv6(host)) return host
  const address = ipaddr.IPv6.parse(host.replace(/%.*/, ''))
  const [a = 0, b = 0, c = 0, d = 0, , , high = 0, low = 0] = address.parts
  const standsForIPv4 = address.isIPv4MappedAddress() || (a === 0x64 && b === 0xff9b && c === 0 && d === 0)
  if (standsForIPv4) return [high >> 8, high & 0xff, low >> 8, low & 0xff].join('.')
  return `${new ipaddr.IPv6([a, b, c, d & 0xff00, 0, 0, 0, 0]).toRFC5952String()}/56`
}
