import type { PartContext } from '../part'
import type { BodyReader } from '../pipeline/exchange'

export interface BodyChassisOptions {
  bodies?: unknown
}
export const bodyOptionNames = ['bodies'] as const

export function createBodyReader(_options: BodyChassisOptions, _context: PartContext): BodyReader {
  return {
    // Skeleton: JSON only.
    async read(invocation) {
      const text = (await invocation.readRawBody()).toString()
      invocation.body = text ? JSON.parse(text) : undefined
      return invocation.body
    },
    readRaw: async ({ req }) => Buffer.concat(await req.toArray()),
  }
}
