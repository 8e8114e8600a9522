import { type Dispatcher, type HttpServerFilter, reply } from 'combware'
import type { Product } from './data'

const dollarsPerEuro = 1.25

/** A filter that teaches an older route `?currency=USD`, without touching the route. */
export const currency: HttpServerFilter = {
  name: 'currency',
  pattern: 'GET /products',
  afterReceiveRequest({ query: { currency = 'EUR' } }) {
    if (currency !== 'EUR' && currency !== 'USD') return reply(400, { message: 'currency must be EUR or USD' })
  },
  beforeSendResponse({ query }, answer) {
    if (query.currency === 'USD' && answer.status === 200) answer.body = (answer.body as Product[]).map(inDollars)
  },
}

function inDollars(product: Product): Product {
  return { ...product, price: product.price * dollarsPerEuro, currency: 'USD' }
}

/** A dispatcher that answers a whole family of paths in the app's place. */
export const retiredApi: Dispatcher = {
  name: 'retired-api',
  pattern: '/v0/**',
  dispatch: () => reply(410, { message: 'v0 is retired: leave /v0 out of the path' }),
}
