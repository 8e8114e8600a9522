import { type Client, defineSchema } from 'combware'
import { z } from 'zod'

/** A schema without decorators. It names no role: casbin decides who sees which site. */
export function stockSchema(client: () => Client) {
  return defineSchema({
    schemaId: 'stock',
    operations: {
      atSite: {
        method: 'GET',
        path: '/stock/{site}',
        params: z.object({ site: z.enum(['north', 'south']) }),
        handle: ({ params }) => client().get('cse://warehouse/shelves/{site}', { params }),
      },
    },
  })
}
