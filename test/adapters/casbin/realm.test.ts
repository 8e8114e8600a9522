import assert from 'node:assert/strict'
import { test } from 'node:test'
import { casbinRealm } from 'combware/casbin'
import { forEachHost } from '../../support/hosts'
import { as, authWith, enforcerOf, SlowRoleManager } from './enforcers'

const model = { matcher: 'g(r.sub, p.sub) && r.obj == p.obj && (r.act == p.act || p.act == "*")' }

forEachHost((host) => {
  const routes = {
    'GET /orders': { guard: { roles: ['viewer'] }, handle: () => 'ok' },
    'DELETE /orders/:id': { guard: { permissions: ['order:delete:{id}'] }, handle: () => 'ok' },
  }

  test('inherited roles pass a guard, until the link is removed', async (t) => {
    const { enforcer } = await enforcerOf(['g, ann, editor', 'g, editor, viewer'], model)
    const { request } = await host.serve(t, { auth: authWith(casbinRealm(enforcer)) }, { routes })
    const { body } = await request.post('/auth/login').send({ username: 'ann', password: 'moss' })
    const orders = () => request.get('/orders').auth(body.access_token, { type: 'bearer' })
    await orders().expect(200)
    await request.get('/orders').set(as('ben')).expect(403)
    await enforcer.removeGroupingPolicy('editor', 'viewer')
    await orders().expect(403)
  })

  test('a deny rule beats what another realm grants', async (t) => {
    const { enforcer } = await enforcerOf(['p, ann, order:7, delete, deny'], model)
    const generous = { rightsOnly: true, account: () => ({ permissions: ['*'] }) }
    const { request } = await host.serve(t, { auth: authWith(generous, casbinRealm(enforcer)) }, { routes })
    await request.delete('/orders/8').set(as('ann')).expect(200)
    await request.delete('/orders/7').set(as('ann')).expect(403)
  })
})

test('a permission is an object, an action and an instance, in any letter case', async () => {
  const rules = [
    'Order, Read, allow',
    'order:7, edit, allow',
    'order:13, *, deny',
    'report, *, allow',
    'report, delete, deny',
  ]
  const { enforcer } = await enforcerOf(['g, ann, clerk', ...rules.map((rule) => `p, clerk, ${rule}`)], model)
  const realm = casbinRealm(enforcer)
  const many = Array.from({ length: 65 }, (_, id) => id)
  for (const [permission, expected] of Object.entries({
    'order:read': true,
    'ORDER:read:5': true,
    'order:read,edit:7': true,
    'report:run': true,
    order: false,
    'order:edit': false,
    'order:edit:7,8': false,
    'order:read:13': 'deny',
    'order:read:13:lines': 'deny',
    'Report:run,DELETE:1': 'deny',
    [`order:read:${many}`]: 'deny',
  })) {
    assert.equal(realm.isPermitted('ann', permission), expected, permission)
  }
  assert.equal(realm.isPermitted('ben', 'order:read'), false)
})

test('roles survive a cycle, keep to their domain, and leave out resource groups', async () => {
  const domains = {
    fields: 'sub, dom, obj, act',
    roles: 'g = _, _, _\ng2 = _, _, _',
    matcher: 'g(r.sub, p.sub, r.dom)',
  }
  const { enforcer } = await enforcerOf(
    ['g, ann, a, north', 'g, a, b, north', 'g, b, a, north', 'g, ann, c, south', 'g2, ann, d, north'],
    domains,
  )
  assert.deepEqual(await casbinRealm(enforcer, { domain: 'north' }).account('ann'), { roles: ['a', 'b'] })
})

test('a promise inside a synchronous check is an error, never a yes', async () => {
  const rules = ['p, clerk, order, read, allow']
  const withFunction = await enforcerOf(rules, { matcher: 'isOwner(r.sub) && r.obj == p.obj' })
  await withFunction.enforcer.addFunction('isOwner', async () => false)
  assert.throws(() => casbinRealm(withFunction.enforcer).isPermitted('ann', 'order:read'), /isOwner returned a promise/)

  for (const syncedHasLink of [undefined, async () => false]) {
    const { enforcer } = await enforcerOf(rules, model)
    enforcer.setRoleManager(Object.assign(new SlowRoleManager(10), { syncedHasLink }))
    await enforcer.buildRoleLinks()
    assert.throws(() => casbinRealm(enforcer).isPermitted('ann', 'order:read'), /syncedHasLink/)
  }
})
