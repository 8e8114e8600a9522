import type { Settings } from './settings'

/** Where a service listens, in Java Chassis' form: `host:port?sslEnabled=true&urlPrefix=/api`. */
export interface RestAddress {
  /** An IPv6 address comes without its brackets. */
  readonly host: string
  readonly port: number
  readonly sslEnabled: boolean
  readonly urlPrefix: string | undefined
}

const key = 'servicecomb.rest.address'

export const expectedAddress = "expected host:port with no scheme, such as '0.0.0.0:8080' or '[::1]:8080'"

export function readRestAddress(settings: Settings): RestAddress | undefined {
  const text = settings.text(key)
  if (!text) return undefined
  const address = parseRestAddress(text) ?? settings.refuse(key, expectedAddress)
  if (isUrlPrefix(address.urlPrefix ?? '')) return address
  return settings.refuse(key, 'expected a path as urlPrefix, such as 0.0.0.0:8080?urlPrefix=/api')
}

export function parseRestAddress(text: string): RestAddress | undefined {
  const [, ipv6, name, port, query] = /^(?:\[([\w:.%]+)\]|([\w.-]+)):(\d+)\/?(?:\?(.*))?$/.exec(text.trim()) ?? []
  const host = ipv6 ?? name
  if (host === undefined || Number(port) > 65_535) return undefined
  const parameters = new URLSearchParams(query)
  return {
    host,
    port: Number(port),
    sslEnabled: parameters.get('sslEnabled')?.toLowerCase() === 'true',
    urlPrefix: parameters.get('urlPrefix') ?? undefined,
  }
}

export const isUrlPrefix = (value: unknown) => typeof value === 'string' && /^(\/[\w.~-]+)*$/.test(value)
