// The service that is restarted. It takes PORT and LIFECYCLE (on or off), and stops at SIGTERM.
// It serves /health/ready, and /price with a header that says whether its data was loaded.
import { scrypt } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { createChassis } from 'combware'
import { toKoa } from 'combware/koa'
import Koa from 'koa'

const port = Number(process.env.PORT)
const catalogue: unknown[] = []
const catalogueSize = 8

async function loadCatalogue() {
  while (catalogue.length < catalogueSize) catalogue.push(await promisify(scrypt)('item', `${catalogue.length}`, 16))
}

const app = new Koa()
const chassis =
  process.env.LIFECYCLE === 'on'
    ? createChassis({
        health: true,
        bootListeners: [{ onBeforeRegistry: loadCatalogue }],
        shutdown: { delay: '500ms', signals: true },
        logger: { ...console, info() {} },
      })
    : undefined
if (chassis) app.use(toKoa(chassis))
app.use(async (ctx) => {
  ctx.set('x-warm', String(catalogue.length === catalogueSize))
  // Stands for a database call, so that a stop always finds requests running.
  if (ctx.path === '/price') await sleep(20)
  ctx.body = { price: 42 }
})

const server = app.listen(port, '127.0.0.1')
void (chassis ? chassis.start(server) : loadCatalogue())
