import {
  Get,
  InvocationException,
  type InvocationOf,
  Post,
  type Remote,
  RequiresPermissions,
  RequiresRoles,
  RestSchema,
  RpcReference,
} from 'combware'
import { z } from 'zod'
import type { Reservations } from '../warehouse'
import type { ShopData } from './data'

const newOrder = { body: z.object({ sku: z.string(), count: z.int().min(1) }), status: 201 }

/** Newer routes, written once for both hosts. */
@RestSchema({ schemaId: 'orders', path: '/orders' })
export class Orders {
  @RpcReference({ service: 'warehouse', schemaId: 'reservations' })
  private readonly reservations!: Remote<Reservations>

  constructor(private readonly data: ShopData) {}

  @Get('/')
  @RequiresRoles('viewer')
  list() {
    return this.data.orders
  }

  @Post('/', newOrder)
  @RequiresPermissions('order:create')
  async create({ body: { sku, count }, subject }: InvocationOf<typeof newOrder>) {
    const { products, orders } = this.data
    const product = products.find((each) => each.sku === sku)
    if (!product) throw new InvocationException(422, 'the shop has no such product')
    if (!(await this.reservations.reserve({ sku, count }))) throw new InvocationException(409, 'too few are in stock')

    const order = { id: orders.length + 1, customer: subject.principal, sku, count, total: count * product.price }
    orders.push(order)
    return order
  }
}
