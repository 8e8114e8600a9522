// The example's shop, as the service that is restarted. It takes PORT and LIFECYCLE (on or off), and ends at SIGTERM.
import { setTimeout as sleep } from 'node:timers/promises'
import type { ChassisOptions } from 'combware'
import { createShopChassis } from '../../example-app/shop/chassis'
import { ShopData } from '../../example-app/shop/data'
import { createKoaApp } from '../../example-app/shop/koa-app'
import { shopLifecycle } from '../../example-app/shop/lifecycle'

const underLoad: ChassisOptions = {
  accessLog: false,
  logger: { ...console, info() {} },
  // Stands for a database call, so that a stop always finds requests running.
  handlers: [{ name: 'slow', handle: (_invocation, next) => sleep(20).then(next) }],
}

async function main() {
  const hasLifecycle = process.env.LIFECYCLE === 'on'
  const data = new ShopData()
  const chassis = await createShopChassis(data, { ...underLoad, ...(hasLifecycle && shopLifecycle(data)) })
  await chassis.start(createKoaApp(chassis, data).listen(Number(process.env.PORT), '127.0.0.1'))
  // Without it, the shop is ready as soon as it listens, and the signal kills it.
  if (!hasLifecycle) await data.loadProducts()
}

void main()
