import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { Helper, newCachedEnforcer, newEnforcer, newSyncedEnforcer } from 'casbin'
import { casbinFilter, casbinRealm } from 'combware/casbin'
import { forEachHost } from '../../support/hosts'
import { deferred, until } from '../../support/wire'
import { as, authWith, enforcerOf, modelOf, SlowRoleManager } from './enforcers'

const grant = ['clerk', 'order', 'read', 'allow']
const veto = ['ann', 'order', 'read', 'deny']
const lines = [`p, ${grant}`, 'g, ann, clerk']

describe('a cached yes ends at once with', () => {
  const changes = {
    addPolicy: (enforcer) => enforcer.addPolicy(...veto),
    addPolicies: (enforcer) => enforcer.addPolicies([veto]),
    selfAddPolicy: (enforcer) => enforcer.selfAddPolicy('p', 'p', veto),
    removePolicy: (enforcer) => enforcer.removePolicy(...grant),
    removePolicies: (enforcer) => enforcer.removePolicies([grant]),
    removeFilteredPolicy: (enforcer) => enforcer.removeFilteredPolicy(1, 'order'),
    updatePolicy: (enforcer) => enforcer.updatePolicy(grant, veto),
    updateGroupingPolicy: (enforcer) => enforcer.updateGroupingPolicy(['ann', 'clerk'], ['ann', 'guest']),
    deleteRoleForUser: (enforcer) => enforcer.deleteRoleForUser('ann', 'clerk'),
    deleteUser: (enforcer) => enforcer.deleteUser('ann'),
    clearPolicy: (enforcer) => enforcer.clearPolicy(),
    setModel: (enforcer) => enforcer.setModel(modelOf()),
    loadFilteredPolicy: (enforcer) => enforcer.loadFilteredPolicy('order'),
    'a new matcher': (enforcer) => enforcer.getModel().addDef('m', 'm', 'r.sub == p.sub'),
    'a link deleted in the role manager': (enforcer) => enforcer.getRoleManager().deleteLink('ann', 'clerk'),
    'a cleared role manager': (enforcer) => enforcer.getRoleManager().clear(),
    'a line loaded straight into the model': (enforcer) => Helper.loadPolicyLine(`p, ${veto}`, enforcer.getModel()),
    loadPolicy(enforcer, source) {
      source.lines = [`p, ${grant}`]
      return enforcer.loadPolicy()
    },
    loadIncrementalFilteredPolicy(enforcer, source) {
      source.lines = [`p, ${veto}`]
      return enforcer.loadIncrementalFilteredPolicy('ann')
    },
  }
  for (const [name, change] of Object.entries(changes)) {
    test(name, async () => {
      for (const create of [newEnforcer, newCachedEnforcer, newSyncedEnforcer]) {
        const { enforcer, source } = await enforcerOf(lines, {}, create)
        const realm = casbinRealm(enforcer)
        const { revision } = realm
        assert.equal(realm.isPermitted('ann', 'order:read'), true)
        assert.equal(realm.revision, revision)
        await change(enforcer, source)
        assert.notEqual(realm.isPermitted('ann', 'order:read'), true, create.name)
        assert.notEqual(realm.revision, revision)
      }
    })
  }

  test('enforcement switched on again', async () => {
    const { enforcer } = await enforcerOf(lines)
    const realm = casbinRealm(enforcer)
    for (const enabled of [false, true]) {
      enforcer.enableEnforce(enabled)
      assert.equal(realm.isPermitted('ben', 'order:read'), !enabled)
    }
  })
})

describe('loading', () => {
  test('a failed load keeps the old policy, and the next one works', async () => {
    const { enforcer, source } = await enforcerOf(lines)
    const realm = casbinRealm(enforcer)
    source.pause = () => Promise.reject(new Error('the database is down'))
    await assert.rejects(enforcer.loadPolicy(), /down/)
    assert.equal(realm.isPermitted('ann', 'order:read'), true)
    Object.assign(source, { pause() {}, lines: [] })
    await enforcer.loadPolicy()
    assert.equal(realm.isPermitted('ann', 'order:read'), false)
  })

  test('role links that cannot be built bring the old policy back', async () => {
    const { enforcer, source } = await enforcerOf(lines)
    const realm = casbinRealm(enforcer)
    const manager = new SlowRoleManager(10)
    enforcer.setRoleManager(manager)
    manager.pause = () => {
      manager.pause = () => {}
      throw new Error('no room')
    }
    source.lines = ['g, ann, guest']
    await assert.rejects(enforcer.loadPolicy(), /no room/)
    assert.deepEqual(await realm.account('ann'), { roles: ['clerk'] })
  })

  test('a right revoked during a load does not come back with it', async () => {
    const { enforcer, source } = await enforcerOf(lines)
    const realm = casbinRealm(enforcer)
    source.pause = async () => {
      source.lines = [`p, ${grant}`]
      await enforcer.deleteRoleForUser('ann', 'clerk')
    }
    await enforcer.loadPolicy()
    assert.equal(realm.isPermitted('ann', 'order:read'), false)
  })

  test('a burst of notices during a load costs one more load', async () => {
    const { enforcer, source } = await enforcerOf(lines)
    casbinRealm(enforcer)
    const gate = deferred()
    Object.assign(source, { loads: 0, pause: () => gate.promise })
    const first = enforcer.loadPolicy()
    await until(() => source.loads === 1)
    const burst = Array.from({ length: 50 }, () => enforcer.loadPolicy())
    gate.resolve()
    await Promise.all([first, ...burst])
    assert.equal(source.loads, 2)
  })
})

forEachHost((host) => {
  const policy = ['p, clerk, /*, GET, allow', 'p, clerk, /admin, GET, deny', 'g, ann, clerk']
  const routes = { 'GET /:page': () => 'ok' }

  test("while a watcher's reload is slow the old policy holds whole, and then the new one", async (t) => {
    const { enforcer, source } = await enforcerOf(policy)
    let notify: () => Promise<void>
    enforcer.setWatcher({ setUpdateCallback: (callback) => (notify = callback) })
    const { request } = await host.serve(t, { auth: authWith(), filters: [casbinFilter(enforcer)] }, { routes })
    const gate = deferred()
    Object.assign(source, { loads: 0, pause: () => gate.promise, lines: [...policy, 'p, ann, /orders, GET, deny'] })
    const reloaded = notify()
    await until(() => source.loads === 1)
    await request.get('/orders').set(as('ann')).expect(200)
    await request.get('/admin').set(as('ann')).expect(403)
    gate.resolve()
    await reloaded
    await request.get('/orders').set(as('ann')).expect(403)
  })

  test('a request waits for a role manager that is slow to relink', async (t) => {
    const { enforcer } = await enforcerOf(policy)
    const manager = new SlowRoleManager(10)
    enforcer.setRoleManager(manager)
    const [relinking, arrived] = [deferred(), deferred()]
    const doorbell = { order: -9001, afterReceiveRequest: () => void setImmediate(arrived.resolve) }
    const { request } = await host.serve(
      t,
      { auth: authWith(), filters: [doorbell, casbinFilter(enforcer)] },
      { routes },
    )
    manager.pause = () => {
      relinking.resolve()
      return arrived.promise
    }
    const reloaded = enforcer.loadPolicy()
    await relinking.promise
    await request.get('/orders').set(as('ann')).expect(200)
    await reloaded
  })
})
