import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { newEnforcer } from 'casbin'
import { type Chassis, type ChassisOptions, createChassis, iniRealm } from 'combware'
import { casbinFilter } from 'combware/casbin'
import type { ShopData } from './data'
import { Orders } from './orders'
import { currency, retiredApi } from './plugins'
import { stockSchema } from './stock'
import { trailHeader, withTrail } from './trail'

const file = (name: string) => join(__dirname, name)

/** All that combware adds to the shop. `deployment` holds the options that depend on where it runs. */
export async function createShopChassis(data: ShopData, deployment: ChassisOptions): Promise<Chassis> {
  const enforcer = await newEnforcer(file('casbin-model.conf'), file('casbin-policy.csv'))

  const chassis: Chassis = createChassis({
    service: { application: 'example', name: 'shop' },
    accessLog: { pattern: '%h %u %r %s %Dms' },
    // Any page on this machine may call. A real shop lists its own origins.
    cors: { origins: [/http:\/\/(127\.0\.0\.1|localhost)(:\d+)?/], exposedHeaders: [trailHeader] },
    auth: {
      realms: [iniRealm(file('shiro.ini'))],
      // With a random key, tokens last until the next start.
      jwt: { secret: process.env.JWT_SECRET ?? randomBytes(32).toString('hex') },
    },
    filters: withTrail([casbinFilter(enforcer, { pattern: '/stock/**' }), currency]),
    dispatchers: [retiredApi],
    schemas: [new Orders(data), stockSchema(() => chassis.client)],
    health: true,
    ...deployment,
  })
  return chassis
}
