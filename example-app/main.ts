import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { ConfigError, localRegistry } from 'combware'
import { toNode } from 'combware/node'
import { pageRouter } from './page/router'
import { createShopChassis } from './shop/chassis'
import { ShopData } from './shop/data'
import { createExpressApp } from './shop/express-app'
import { createKoaApp } from './shop/koa-app'
import { shopLifecycle } from './shop/lifecycle'
import { createWarehouseChassis } from './warehouse'
import { welcome } from './welcome'

async function main() {
  const [koaPort, expressPort] = portsFrom(process.env.PORT || '3000')

  const warehouse = createWarehouseChassis()
  const onNode = await listen(toNode(warehouse), 0)

  const data = new ShopData()
  const shop = await createShopChassis(data, {
    registry: localRegistry({ warehouse: [onNode.url] }),
    // The warehouse stops last, as the shop calls it while draining.
    ...shopLifecycle(data, () => warehouse.stop()),
  })
  const koa = createKoaApp(shop, data)
  const express = createExpressApp(shop, data)
  const onExpress = await listen(express, expressPort)
  koa.use(pageRouter(shop, { koa, express }, onExpress.url).routes())
  const onKoa = await listen(koa.callback(), koaPort)

  await warehouse.start(onNode.server)
  await Promise.all([shop.start(onKoa.server), shop.start(onExpress.server)])
  console.log(welcome(onKoa.url, onExpress.url))
}

/** Express gets the port after Koa's. With 0, the system picks both. */
function portsFrom(text: string): [number, number] {
  const port = Number(text)
  if (!/^\d+$/.test(text) || port > 65_534) throw new ConfigError('PORT must be a number from 0 to 65534')
  return [port, port && port + 1]
}

async function listen(app: RequestListener, port: number) {
  const server = createServer(app).listen(port, '127.0.0.1')
  await once(server, 'listening').catch((error) => {
    if (error.code !== 'EADDRINUSE') throw error
    throw new ConfigError(`Port ${port} is taken. The shop needs PORT and the next one: try PORT=4000 npm start`)
  })
  return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` }
}

main().catch((error) => {
  if (error.name === 'AbortError') return // stopped by a signal during the warm-up
  console.error(error instanceof ConfigError ? error.message : error)
  process.exit(1)
})
