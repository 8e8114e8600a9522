import { setTimeout as sleep } from 'node:timers/promises'

export interface Product {
  sku: string
  price: number
  currency: string
}

export interface Order {
  id: number
  customer: string | undefined
  sku: string
  count: number
  total: number
}

/** Stands for the shop's database. */
export class ShopData {
  /** Empty until it is loaded. */
  products: Product[] = []
  readonly orders: Order[] = [{ id: 1, customer: 'user1', sku: 'lamp', count: 2, total: 80 }]

  async loadProducts(signal?: AbortSignal): Promise<void> {
    await sleep(500, undefined, { signal }) // a slow query
    this.products = [
      { sku: 'lamp', price: 40, currency: 'EUR' },
      { sku: 'chair', price: 120, currency: 'EUR' },
    ]
  }

  sales() {
    return { orders: this.orders.length, revenue: this.orders.reduce((sum, { total }) => sum + total, 0) }
  }
}
