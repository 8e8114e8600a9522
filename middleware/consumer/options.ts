import { createSecureContext, type SecureContextOptions } from 'node:tls'
import type { AccessLogOptions } from '../access-log/options'
import { ConfigError } from '../support/config-error'
import type { Duration } from '../support/duration'
import { checkOptions, checkPlugin, is } from '../support/options'
import type { ServerListFilter } from './balancing/plugins'
import type { ConsumerHandler, HttpClientFilter } from './client/call'
import { isServiceName } from './client/url'
import { type TargetOptions, targetRules } from './policy/target-options'

export interface ConsumerOptions extends TargetOptions {
  /** Options for single services, by the name that their URLs use. They win over the general ones. */
  services?: Readonly<Record<string, TargetOptions>>
  /** Run for each attempt of every call, those to plain URLs included, in ascending `order`. */
  filters?: readonly HttpClientFilter[]
  /** Nested around all attempts of a call, the first outermost. */
  handlers?: readonly ConsumerHandler[]
  /** Narrow down the instances that may take a call, in ascending `order`. */
  serverListFilters?: readonly ServerListFilter[]
  /** Writes a line for each attempt. @default off */
  accessLog?: boolean | AccessLogOptions
  /** The most connections to one origin. @default 256 */
  connections?: number
  /** The most calls that wait for a connection to one origin; more fail at once. @default 10000 */
  maxQueued?: number
  /** How long a connection may take to open, before the next instance is tried. @default '5s' */
  connectTimeout?: Duration
  /** For https: the authorities to trust and a client certificate, as `tls.connect` takes them. @default Node's */
  tls?: SecureContextOptions & { servername?: string }
}

export const isService = is.rule("a service's name, such as 'orders' or 'application:orders'", isServiceName)

export function checkConsumerOptions(options: ConsumerOptions): void {
  checkOptions('consumer', options, {
    ...targetRules,
    services: is.object,
    filters: is.list,
    handlers: is.list,
    serverListFilters: is.list,
    accessLog: is.either(is.boolean, is.object),
    connections: is.positive,
    maxQueued: is.count,
    connectTimeout: is.duration,
    tls: is.object,
  })
  if (options.tls) checkTls(options.tls)
  for (const [name, service] of Object.entries(options.services ?? {})) {
    if (!isServiceName(name)) throw new ConfigError(`consumer.services: "${name}" is not ${isService.expected}`)
    checkOptions(`consumer.services.${name}`, service, targetRules)
  }
  const required = is.required(is.function)
  for (const [index, handler] of (options.handlers ?? []).entries()) {
    checkPlugin(`consumer.handlers[${index}]`, handler, { name: is.required(is.text), handle: required })
  }
  for (const [index, filter] of (options.serverListFilters ?? []).entries()) {
    checkPlugin(`consumer.serverListFilters[${index}]`, filter, { name: is.text, order: is.number, filter: required })
  }
}

/** Node's own message is left out, since it may quote a key or a passphrase. */
function checkTls(tls: SecureContextOptions): void {
  const mend = 'Give the contents of PEM files, not their paths'
  // Node passes over an authority that it cannot read, and then trusts nobody.
  if (![tls.ca ?? []].flat().every((pem) => String(pem).includes('-----BEGIN '))) {
    throw new ConfigError(`consumer.tls.ca holds no certificate. ${mend}`)
  }
  try {
    createSecureContext(tls)
  } catch (error) {
    const { code = 'invalid' } = error as NodeJS.ErrnoException
    throw new ConfigError(`consumer.tls cannot be used (${code}). ${mend}, and a key that fits its certificate`)
  }
}
