import type { ChassisOptions } from 'combware'
import type { ShopData } from './data'

/** How the shop starts warm, and stops without losing a request. */
export function shopLifecycle(data: ShopData, onAfterClose?: () => Promise<void>): ChassisOptions {
  return {
    // No request is served, and /health/ready is not green, until the products are loaded.
    bootListeners: [{ onBeforeRegistry: ({ signal }) => data.loadProducts(signal), onAfterClose }],
    // At SIGINT or SIGTERM: fail readiness, serve until a load balancer has noticed, then drain.
    shutdown: { signals: true, delay: '500ms' },
  }
}
