import type { Server } from 'node:net'
import type { ServiceIdentity } from '../part'
import type { Explanation } from '../pipeline/pipeline'

/** The fields of the one log entry that says what was started. */
export function summaryOf(service: ServiceIdentity, chains: Explanation, server: Server | undefined): object {
  const { entry, filters, handlers, dispatchers } = chains
  const address = addressOf(server)
  return {
    service: `${service.application}/${service.name} ${service.version}`,
    ...(address && { address }),
    chain: [...entry, ...[...filters, ...handlers, ...dispatchers].map(({ name }) => name), 'app'].join(' > '),
  }
}

function addressOf(server: Server | undefined): string | undefined {
  const bound = server?.address() ?? undefined
  if (typeof bound !== 'object') return bound
  return bound.family === 'IPv6' ? `[${bound.address}]:${bound.port}` : `${bound.address}:${bound.port}`
}
