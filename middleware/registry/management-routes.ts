import proxyAddr from 'proxy-addr'
import type { Contracts } from '../contracts'
import { builtInSchema, type Schema } from '../operations/schema'
import type { Invocation } from '../pipeline/invocation'
import { failure } from '../pipeline/invocation-exception'
import { ConfigError } from '../support/config-error'
import type { RegistryLink } from './registry'

const forwardingHeaders = ['forwarded', 'x-forwarded-for', 'x-real-ip']

/** The two routes that a Java Chassis 3 caller expects of every provider. */
export function managementRoutes(link: RegistryLink, contracts: Contracts, readers: readonly string[]): Schema {
  const isReader = compileReaders(readers)
  let contents: Record<string, string> | undefined
  return builtInSchema('scb-management', {
    health: {
      method: 'GET',
      path: '/scb/management/health',
      alwaysOpen: true,
      handle: ({ query }) => link.instanceId !== undefined && query.instanceId === link.instanceId,
    },
    schemaContents: {
      method: 'POST',
      path: '/scb/management/schema/contents',
      handle(invocation) {
        if (hidesBehindProxy(invocation) || !isReader(invocation.ip, 0)) {
          throw failure('forbidden', 'contracts are shown only to the addresses in instance.contractReaders')
        }
        contents ??= contracts.bySchema('openapi3')
        return contents
      },
    },
  })
}

/** A proxy that `trustProxy` does not list would lend its own address to every stranger. */
function hidesBehindProxy({ headers, ip, req }: Invocation): boolean {
  const isPeerAddress = [ip, `::ffff:${ip}`].includes(req.socket.remoteAddress ?? '')
  return isPeerAddress && forwardingHeaders.some((name) => name in headers)
}

function compileReaders(readers: readonly string[]) {
  try {
    return proxyAddr.compile([...readers])
  } catch (cause) {
    const mend = "Use addresses, ranges such as '10.0.0.0/8', 'loopback' or 'uniquelocal'"
    throw new ConfigError(`instance.contractReaders: ${(cause as Error).message}. ${mend}`, { cause })
  }
}
