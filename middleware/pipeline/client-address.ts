import type { IncomingMessage } from 'node:http'
import type { TLSSocket } from 'node:tls'
import proxyAddr from 'proxy-addr'
import { ConfigError } from '../support/config-error'

export interface ClientAddress {
  ip(req: IncomingMessage): string
  secure(req: IncomingMessage): boolean
}

/** Reads forwarding headers from the right, and only as far as the listed proxies wrote them. */
export function clientAddress(trustProxy: readonly string[] = []): ClientAddress {
  const trusts = compile(trustProxy)
  const peer = (req: IncomingMessage) => req.socket.remoteAddress ?? ''
  return {
    ip: (req) => unmapped(trustProxy.length > 0 && peer(req) ? proxyAddr(req, trusts) : peer(req)),
    secure(req) {
      const forwarded = req.headers['x-forwarded-proto']
      if (forwarded && trusts(peer(req), 0))
        return String(forwarded)
          .split(',')
          .every((hop) => /^ *https *$/i.test(hop))
      return (req.socket as TLSSocket).encrypted === true
    },
  }
}

/** A dual-stack server reports an IPv4 client as `::ffff:192.0.2.1`. */
const unmapped = (ip: string) => (ip.startsWith('::ffff:') && ip.includes('.') ? ip.slice(7) : ip)

function compile(trustProxy: readonly string[]) {
  try {
    return proxyAddr.compile([...trustProxy])
  } catch (cause) {
    const mend = "List addresses, ranges such as '10.0.0.0/8', or 'loopback', 'linklocal', 'uniquelocal'"
    throw new ConfigError(`trustProxy: ${(cause as Error).message}. ${mend}`, { cause })
  }
}
