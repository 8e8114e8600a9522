import assert from 'node:assert/strict'
import { test } from 'node:test'
import { guard as expressGuard } from 'combware/express'
import { guard as koaGuard } from 'combware/koa'
import { bearer, refused, serveWithAuth } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'

const guarded = (guard) => ({ guard, handle: () => 'in' })
const routes = {
  'GET /all': guarded({ roles: ['viewer', 'administrator'] }),
  'GET /any': guarded({ roles: ['viewer', 'administrator'], logical: 'or' }),
  'GET /both': guarded({ roles: 'viewer', permissions: ['order:drop', 'stock:read'], logical: 'or' }),
  'GET /edit/:id': guarded({ permissions: 'order:edit:{id}' }),
  'GET /login': guarded({}),
  'GET /guest': guarded({ guest: true }),
}

forEachHost((host) => {
  test("guard protects the app's own routes, also where the URL rules are open", async (t) => {
    const { request, as } = await serveWithAuth(host, t, { urls: { '/**': 'anon' } }, { routes })
    const callers = [{}, await as('noor'), await as('mira'), await as('admin')]
    for (const [path, statuses] of Object.entries({
      '/all': [401, 403, 403, 200],
      '/any': [401, 403, 200, 200],
      '/both': [401, 403, 403, 200],
      '/edit/7': [401, 403, 200, 200],
      '/edit/7:8': [401, 403, 403, 200],
      '/login': [401, 200, 200, 200],
      '/guest': [200, 403, 403, 403],
    })) {
      const answers = await Promise.all(callers.map((headers) => request.get(path).set(headers)))
      assert.deepEqual(
        answers.map(({ status }) => status),
        statuses,
        path,
      )
    }
    await refused(
      request
        .get('/any')
        .set(bearer('junk'))
        .expect('WWW-Authenticate', /invalid_token/),
      401,
      'token_invalid',
    )
  })

  test('a guard refuses everyone when auth is off', async (t) => {
    await refused((await host.serve(t, {}, { routes })).request.get('/login'), 401, 'token_missing')
  })
})

test('a guard shows its requirement, and refuses one that would not protect', () => {
  for (const guard of [koaGuard, expressGuard]) {
    assert.deepEqual(guard({ roles: ['a'] })[Symbol.for('combware.guard')], { roles: ['a'] })
    for (const wrong of [
      { role: 'a' },
      { roles: undefined },
      { roles: [] },
      { permissions: ',' },
      { public: true },
      'a',
    ]) {
      assert.throws(() => guard(wrong), { name: 'ConfigError' })
    }
  }
})
