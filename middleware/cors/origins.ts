import type { Invocation } from '../pipeline/invocation'
import { type Awaitable, andThen } from '../support/awaitable'
import { ConfigError } from '../support/config-error'

/** Only a strict `true` allows the origin. */
export type OriginCheck = (origin: string, invocation: Invocation) => Awaitable<boolean>

const originSyntax = /^([a-z][a-z\d+.-]*:\/\/)(\*\.)?([a-z\d_.-]+|\[[\da-f:]+\])(:\d+)?$/
const defaultPorts: Record<string, string> = { 'http://': ':80', 'https://': ':443' }

export function compileOrigins(option: string, origins: readonly (string | RegExp)[] | OriginCheck): OriginCheck {
  if (typeof origins === 'function') {
    return (origin, invocation) => andThen(origins(origin, invocation), (allowed) => allowed === true)
  }
  const compiled = origins.map((origin) => compileOrigin(option, origin))
  const exact = new Set(compiled.filter((origin) => typeof origin === 'string'))
  const patterns = compiled.filter((origin) => origin instanceof RegExp)
  return (origin) => exact.has(origin) || patterns.some((pattern) => pattern.test(origin))
}

function compileOrigin(option: string, origin: string | RegExp): string | RegExp {
  if (origin instanceof RegExp) return new RegExp(`^(?:${origin.source})$`, origin.flags.replace(/[gym]/g, ''))
  if (origin === 'null') return origin
  const [, scheme, wildcard, host, givenPort = ''] = originSyntax.exec(origin.toLowerCase()) ?? []
  if (!scheme || !host) {
    throw new ConfigError(
      `${option}: ${JSON.stringify(origin)} is not an origin. ` +
        "Write scheme and host with no path or final slash, like 'https://shop.example' or 'https://*.shop.example'",
    )
  }
  // Browsers leave a default port out.
  const port = givenPort === defaultPorts[scheme] ? '' : givenPort
  if (!wildcard) return scheme + host + port
  return new RegExp(`^${literal(scheme)}(?:[a-z\\d_-]+\\.)+${literal(host + port)}$`)
}

const literal = (text: string) => text.replace(/[.+[\]]/g, '\\$&')
