import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Get, Public, RequiresGuest, RequiresRoles, RestSchema } from 'combware'
import { anyHost, serveWithAuth } from '../../../support/auth'

test('a rule that is put on one instance changes nothing for the others of its class', () => {
  class Stock {
    @RequiresRoles('administrator')
    clear() {
      return 'cleared'
    }
  }
  const scratch = new Stock()
  Public()(scratch, 'clear')
  assert.equal(scratch.clear(), 'cleared')
  assert.throws(() => new Stock().clear(), { code: 'token_missing' })
})

test("a base class's @Public() does not lift the rule that a subclass adds", async (t) => {
  @RequiresRoles('viewer')
  class Catalogue {
    @Get('/list')
    @Public()
    list() {
      return 'products'
    }
  }
  @RestSchema({ schemaId: 'shop', path: '/shop' })
  class Shop extends Catalogue {}

  @RestSchema({ schemaId: 'staff', path: '/staff' })
  @RequiresRoles('administrator')
  class Staff extends Catalogue {
    override list() {
      return 'salaries'
    }
  }
  const { request, as } = await serveWithAuth(anyHost, t, {}, { options: { schemas: [new Shop(), new Staff()] } })
  await request.get('/shop/list').expect(200)
  await request.get('/staff/list').expect(401)
  const [mira, admin] = [await as('mira'), await as('admin')]
  await request.get('/staff/list').set(mira).expect(403)
  await request.get('/staff/list').set(admin).expect(200)
  assert.throws(() => new Staff().list(), { code: 'token_missing' })
})

test('a user who is refused for not being a guest is audited', async (t) => {
  const routes = { 'GET /join': RequiresGuest()(() => 'welcome') }
  const { request, as, events } = await serveWithAuth(anyHost, t, {}, { routes })
  const mira = await as('mira')
  await request.get('/join').set(mira).expect(403)
  assert.deepEqual([events.at(-1).type, events.at(-1).principal], ['refused', 'mira'])
})

test("a method's rule beside @Public() holds under a subclass that is public", () => {
  class Stock {
    @Public()
    @RequiresRoles('administrator')
    clear() {}
  }
  @Public()
  class Shelf extends Stock {}
  assert.throws(() => new Shelf().clear(), { code: 'token_missing' })
})
