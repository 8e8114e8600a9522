import assert from 'node:assert/strict'
import { test } from 'node:test'
import Router from '@koa/router'
import {
  createChassis,
  Get,
  Public,
  RequiresGuest,
  RequiresPermissions,
  RequiresRoles,
  RequiresUser,
  RestSchema,
} from 'combware'
import { z } from 'zod'
import { anyHost, refused, secret, serveWithAuth, testRealm } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'

@RestSchema({ schemaId: 'orders', path: '/orders' })
class Orders {
  @Get('/{id}/edit', { params: z.object({ id: z.string() }).transform(({ id }) => ({ key: id })) })
  @RequiresPermissions('order:edit:{id}')
  edit({ params }) {
    return params
  }

  @Get('/open')
  @Public()
  open({ subject }) {
    return { principal: subject.principal ?? null }
  }

  @Get('/sign-up')
  @RequiresGuest()
  signUp() {}

  @Get('/unmarked')
  unmarked() {}
}
const options = { schemas: [new Orders()] }

forEachHost((host) => {
  test('an unmarked operation needs a login, which @Public and @RequiresGuest lift', async (t) => {
    const { request, as } = await serveWithAuth(host, t, {}, { options })
    await refused(request.get('/orders/unmarked'), 401, 'token_missing')
    await request.get('/orders/open').set('Authorization', 'Bearer junk').expect(200, { principal: null })
    await request
      .get('/orders/open')
      .set(await as('mira'))
      .expect(200, { principal: 'mira' })
    await request.get('/orders/sign-up').expect(204)
    await refused(request.get('/orders/sign-up').set(await as('mira')), 403, 'forbidden')
  })

  test("a URL rule and an operation's own rule must both pass, and @Public lifts no URL rule", async (t) => {
    const urls = { '/orders/open': 'authc', '/orders/8/**': 'anon', '/orders/**': 'roles[administrator]' }
    const { request, as } = await serveWithAuth(host, t, { urls }, { options })
    await request.get('/orders/open').expect(401)
    await request.get('/orders/8/edit').expect(401)
    await request
      .get('/orders/7/edit')
      .set(await as('mira'))
      .expect(403)
    await request
      .get('/orders/7/edit')
      .set(await as('admin'))
      .expect(200)
  })

  test('a path parameter enters a permission as one literal item', async (t) => {
    const { request, as } = await serveWithAuth(host, t, {}, { options })
    const [mira, admin] = [await as('mira'), await as('admin')]
    await request.get('/orders/7/edit').set(mira).expect(200, { key: '7' })
    for (const id of ['8', '7:x', '7:', '7,7', '7,', '*', '7 ', '{id}', '$&', 'a/7']) {
      const path = `/orders/${encodeURIComponent(id)}/edit`
      await refused(request.get(path).set(mira), 403, 'forbidden')
      await request.get(path).set(admin).expect(200, { key: id })
    }
  })
})

forEachHost(
  (host) => {
    test("a controller on the host's router is checked, with the route's parameters", async (t) => {
      class Controller {
        @RequiresPermissions('order:edit:{id}')
        edit(ctxOrReq, res) {
          if (host.family === 'koa') ctxOrReq.body = 'edited'
          else res.send('edited')
        }
      }
      const router = (host.family === 'koa' ? new Router() : host.framework.Router()).get(
        '/edit/:id',
        new Controller().edit,
      )
      const after = (app) => app.use(router.routes?.() ?? router)
      const { request, as } = await serveWithAuth(host, t, { urls: { '/**': 'anon' } }, { after })
      await request
        .get('/edit/7')
        .set(await as('mira'))
        .expect(200, 'edited')
      await refused(request.get('/edit/8').set(await as('mira')), 403, 'forbidden')
      await refused(request.get('/edit/7').set('Authorization', 'junk'), 401, 'token_invalid')
    })
  },
  'koa',
  'express',
)

test('each decorator is also a plain function, for functions, classes and methods', async (t) => {
  const admins = RequiresRoles('administrator')
  class Stock {
    count() {
      return 'count'
    }
    clear() {
      return 'clear'
    }
    static audit() {
      return 'audit'
    }
  }
  const literal = { purge: () => 'purge' }
  admins(Stock.prototype, 'clear')
  admins(Stock, 'audit')
  admins(literal, 'purge')
  RequiresUser()(Stock)
  const fromArgument = RequiresPermissions('order:edit:{id}')((_input) => 'never')
  const routes = {
    'GET /function': admins(() => 'function'),
    'GET /clear': () => new Stock().clear(),
    'GET /audit': Stock.audit,
    'GET /purge': literal.purge,
    'GET /count': () => new Stock().count(),
    'GET /argument': () => fromArgument({ params: { id: '7' } }),
  }
  const { request, as } = await serveWithAuth(anyHost, t, { urls: { '/**': 'anon' } }, { routes })
  for (const name of ['function', 'clear', 'audit', 'purge']) {
    await request
      .get(`/${name}`)
      .set(await as('admin'))
      .expect(200, name)
    await request
      .get(`/${name}`)
      .set(await as('mira'))
      .expect(403)
  }
  await request.get('/count').expect(401)
  await request
    .get('/count')
    .set(await as('mira'))
    .expect(200)
  await request
    .get('/argument')
    .set(await as('mira'))
    .expect(500)
})

test('outside a request a guarded method refuses: by throwing, or by rejecting if it is async', async () => {
  class Service {
    @RequiresUser()
    now(_a, _b) {}
    @RequiresUser()
    async later() {}
    @RequiresUser()
    #hidden() {}
    callHidden() {
      this.#hidden()
    }
  }
  const service = new Service()
  assert.throws(() => service.now(), { status: 401 })
  assert.throws(() => service.now.call({}), { status: 401 })
  assert.throws(() => service.callHidden(), { status: 401 })
  await assert.rejects(service.later(), { status: 401 })
  assert.deepEqual([service.now.name, service.now.length], ['now', 2])
})

test('a decorator that could not do its job is refused at once', () => {
  const mistakes = [
    [() => RequiresRoles(undefined), /@RequiresRoles.roles: expected/],
    [() => RequiresRoles([]), /one or more/],
    [() => RequiresRoles('a', 'b'), /as a list/],
    [() => RequiresRoles(['a'], { logical: 'OR' }), /logical/],
    [() => RequiresPermissions(':'), /is not a permission/],
    [() => Public(class {}), /needs its parentheses/],
    [() => RequiresUser()({}, 'missing'), /on missing: it goes on a class or a method/],
    [
      () =>
        class {
          @RequiresUser() field = () => {}
        },
      /on field/,
    ],
    [
      () =>
        class {
          @RequiresUser() get value() {
            return 1
          }
        },
      /on value/,
    ],
  ]
  for (const [make, message] of mistakes) assert.throws(make, { name: 'ConfigError', message })
})

test('a requirement stops the start when there is no auth, or no such path parameter', () => {
  assert.throws(() => createChassis(options), /orders.edit has an access requirement, but auth is not configured/)
  @RestSchema({ schemaId: 'typo' })
  class Typo {
    @Get('/{orderId}')
    @RequiresPermissions('order:read:{id}')
    find() {}
  }
  const auth = { realms: [testRealm()], jwt: { secret } }
  assert.throws(() => createChassis({ auth, schemas: [new Typo()] }), /typo.find: a permission takes \{id\}/)
})
