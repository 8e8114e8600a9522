import {
  type Chassis,
  createChassis,
  Get,
  type InvocationOf,
  localRegistry,
  RestSchema,
  Rpc,
  RpcSchema,
} from 'combware'
import { z } from 'zod'

type Stock = Record<'north' | 'south', Map<string, number>>

const bySite = { params: z.object({ site: z.enum(['north', 'south']) }) }
const reservation = z.object({ sku: z.string(), count: z.int().min(1) })

/** The shop calls this as cse://warehouse/shelves/{site}. */
@RestSchema({ schemaId: 'shelves', path: '/shelves' })
class Shelves {
  constructor(private readonly stock: Stock) {}

  @Get('/{site}', bySite)
  atSite({ params }: InvocationOf<typeof bySite>) {
    return Object.fromEntries(this.stock[params.site])
  }
}

/** The shop calls this through a reference, which takes its types from the class. */
@RpcSchema({ schemaId: 'reservations' })
export class Reservations {
  constructor(private readonly stock: Stock) {}

  /** Takes the goods from the first site that has enough, and tells whether one had. */
  @Rpc({ body: reservation })
  reserve({ sku, count }: z.infer<typeof reservation>): boolean {
    for (const shelf of Object.values(this.stock)) {
      const left = (shelf.get(sku) ?? 0) - count
      if (left < 0) continue
      shelf.set(sku, left)
      return true
    }
    return false
  }
}

/** A second service. It asks for no login, as one on a private network might. */
export function createWarehouseChassis(): Chassis {
  const stock: Stock = {
    north: new Map(Object.entries({ lamp: 30, chair: 4 })),
    south: new Map(Object.entries({ lamp: 12, chair: 25 })),
  }
  return createChassis({
    service: { application: 'example', name: 'warehouse' },
    schemas: [new Shelves(stock), new Reservations(stock)],
    // With a registry, a service serves the contracts that references need.
    registry: localRegistry(),
  })
}
