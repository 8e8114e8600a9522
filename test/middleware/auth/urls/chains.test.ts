import assert from 'node:assert/strict'
import { test } from 'node:test'
import { defineSchema, reply } from 'combware'
import { anyHost, basic, bearer, refused, serveWithAuth, testRealm, whoAmI } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'

const routes = { 'ALL /:first': whoAmI, 'ALL /:first/:second': whoAmI }
const serve = (host, t, urls, auth = {}, options = {}) => serveWithAuth(host, t, { urls, ...auth }, { routes, options })

forEachHost((host) => {
  test('anon ignores a bad token, authc[permissive] refuses it, authc and the default need a good one', async (t) => {
    const { request, as } = await serve(host, t, {
      '/anon': 'anon',
      '/maybe': 'authc[permissive]',
      '/authc': 'authc',
      '/user': 'user',
    })
    const callers = [{}, bearer('junk'), await as('mira')]
    const closed = ['token_missing', 'token_invalid', 'mira']
    const expected = {
      anon: [null, null, 'mira'],
      maybe: [null, 'token_invalid', 'mira'],
      authc: closed,
      user: closed,
      other: closed,
    }
    for (const [path, outcomes] of Object.entries(expected)) {
      const answers = await Promise.all(callers.map((headers) => request.get(`/${path}`).set(headers)))
      assert.deepEqual(
        answers.map(({ body }) => body.code ?? body.principal),
        outcomes,
        path,
      )
    }
  })

  test('roles and perms need all their arguments, and rest maps the method to an action', async (t) => {
    const { request, as } = await serve(host, t, {
      '/roles': 'authc, roles[viewer, administrator]',
      '/perms': 'perms[order:read, order:edit:7]',
      '/split': 'perms["order:read,x"]',
      '/quoted': 'perms["order:edit:7,7", "order:read"]',
      '/rest': 'noSessionCreation, rest[order]',
    })
    const [mira, admin] = [await as('mira'), await as('admin')]
    for (const [path, status] of Object.entries({ roles: 403, perms: 200, split: 403, quoted: 200, rest: 200 })) {
      await request.get(`/${path}`).expect(401)
      await request.get(`/${path}`).set(mira).expect(status)
      await request.get(`/${path}`).set(admin).expect(200)
    }
    await refused(
      request
        .post('/rest')
        .set(mira)
        .expect('WWW-Authenticate', /insufficient_scope/),
      403,
      'forbidden',
    )
  })

  test('HEAD takes the GET rule unless it has its own', async (t) => {
    const { request } = await serve(host, t, {
      'GET /closed': 'authc',
      'GET /open': 'anon',
      'GET /own': 'authc',
      'HEAD /own': 'anon',
      '/closed': 'anon',
    })
    for (const [path, status] of Object.entries({ closed: 401, open: 200, own: 200 }))
      await request.head(`/${path}`).expect(status)
    await request.post('/open').expect(401)
    await request.post('/closed').expect(200)
  })

  test('a preflight needs no token, and any other OPTIONS request does', async (t) => {
    const { request } = await serve(host, t, {}, {}, { cors: { origins: ['https://shop.example'] } })
    const options = () => request.options('/who').set('Origin', 'https://shop.example')
    await options().set('Access-Control-Request-Method', 'GET').expect(204)
    await options().expect(401).expect('Access-Control-Allow-Origin', 'https://shop.example')
    const withoutCors = await serve(host, t, {})
    await withoutCors.request
      .options('/who')
      .set({ Origin: 'https://a.example', 'Access-Control-Request-Method': 'GET' })
      .expect(401)
  })

  test('named filters get their arguments, and only true lets a request on', async (t) => {
    const verdicts = {
      yes: true,
      late: Promise.resolve(true),
      no: false,
      lateNo: Promise.resolve(false),
      truthy: 1,
      answers: reply(418),
    }
    const filters = {
      verdict: ({ path }, [prefix]) => verdicts[path.slice(prefix.length)],
      broken: () => Promise.reject(new Error('no database')),
    }
    const { request, as } = await serve(
      host,
      t,
      { '/v/*': 'verdict[/v/], roles[viewer]', '/broken': 'broken' },
      { filters },
    )
    const expected = { yes: 200, late: 200, no: 403, lateNo: 403, truthy: 403, nothing: 403, answers: 418 }
    for (const [name, status] of Object.entries(expected))
      await request
        .get(`/v/${name}?x=1`)
        .set(await as('mira'))
        .expect(status)
    await request
      .get('/v/late')
      .set(await as('noor'))
      .expect(403)
    await request.get('/broken').expect(500)
  })
})

forEachHost(
  (host) => {
    test('one configuration works under a mount point, login included', async (t) => {
      const urls = { '/public/**': 'anon', '/admin/**': 'roles[administrator]' }
      const { request } = await serveWithAuth(host, t, { urls }, { mount: '/v1', routes })
      const { body } = await request.post('/v1/auth/login').send({ username: 'mira', password: 'mira-pw' }).expect(200)
      await request.get('/v1/public/a').expect(200)
      await request.get('/v1/who').expect(401)
      await request.get('/v1/admin/a').set(bearer(body)).expect(403)
    })
  },
  'koa',
  'express',
)

test('rest names the actions as Shiro does', async (t) => {
  const actions = {
    get: 'read',
    head: 'read',
    options: 'read',
    post: 'create',
    put: 'update',
    delete: 'delete',
    patch: 'patch',
  }
  const realms = [
    testRealm(Object.fromEntries(Object.values(actions).map((name) => [name, { permissions: [`doc:${name}`] }]))),
  ]
  const { request, as } = await serve(anyHost, t, { '/doc': 'rest[doc]' }, { realms })
  for (const [method, action] of Object.entries(actions)) {
    for (const user of new Set(Object.values(actions)))
      await request[method]('/doc')
        .set(await as(user))
        .expect(user === action ? 200 : 403)
  }
})

test('authcBasic lets Basic in for its paths and methods, and authcBearer keeps it out', async (t) => {
  const urls = {
    '/basic': 'authcBasic',
    '/writes': 'authcBasic[POST, put]',
    '/maybe': 'authcBasic[permissive]',
    '/bearer': 'authcBearer',
  }
  const { request, as } = await serve(anyHost, t, urls)
  await request
    .get('/basic')
    .expect(401)
    .expect('WWW-Authenticate', /^Basic/)
  for (const headers of [basic('mira'), await as('mira')])
    await request.get('/basic').set(headers).expect(200, { principal: 'mira' })
  await request.get('/writes').expect(200)
  await request.put('/writes').expect(401)
  await request.get('/maybe').expect(200)
  await request.get('/maybe').set(basic('mira', 'wrong')).expect(401)
  const everywhere = await serve(anyHost, t, urls, { basic: true })
  await everywhere.request.get('/bearer').set(basic('mira')).expect(401)
})

test('the logout filter ends the login', async (t) => {
  const { request, login, who } = await serve(anyHost, t, { '/bye': 'logout' })
  const tokens = await login('mira')
  await request.get('/bye').expect(204)
  await request.get('/bye').set(bearer(tokens)).expect(204)
  await refused(who(tokens), 401, 'token_revoked')
})

test('login and the probes need no login under /** = authc, but filters ahead of authc hold, and ssl for login', async (t) => {
  const filters = { office: ({ ip }) => ip !== '198.51.100.1', tenant: ({ subject }) => subject.isAuthenticated }
  const { request, tryLogin } = await serve(
    anyHost,
    t,
    { '/**': 'office, authc, tenant, ssl[8443]' },
    { filters },
    { health: true },
  )
  const https = { 'X-Forwarded-Proto': 'https' }
  await request.get('/health/live').expect(200)
  await refused(request.get('/health/live').set('X-Forwarded-For', '198.51.100.1'), 403, 'forbidden')
  await refused(request.get('/health/other').set(https), 401, 'token_missing')
  await tryLogin('mira').set(https).expect(200)
  await refused(tryLogin('mira'), 403, 'https_required')
  await refused(tryLogin('mira', 'mira-pw', '198.51.100.1').set(https), 403, 'forbidden')
})

test('a chain that asks for no login is open, as in Shiro, and is warned of', async (t) => {
  const { request, logger } = await serve(anyHost, t, { '/a': 'noSessionCreation', '/b': 'roles[]', '/c': 'ssl, anon' })
  await request.get('/a').expect(200)
  assert.deepEqual(
    logger.warnings.map(({ message }) => message.slice(0, 15)),
    ['auth.urls["/a"]', 'auth.urls["/b"]'],
  )
})

test("auth.urls come before a realm's rules, which follow its revision unless they are wrong", async (t) => {
  const rule = (pattern, chain) => ({ pattern, chain, origin: 'rules.ini:3' })
  let checkUrls
  const realm = {
    ...testRealm(),
    revision: 1,
    urls: [rule('/**', 'anon')],
    attach: (chassis) => ({ checkUrls } = chassis),
  }
  const { request, logger } = await serve(anyHost, t, { '/own': 'authc' }, { realms: [realm] })
  await request.get('/own').expect(401)
  await request.get('/a').expect(200)
  for (const urls of [[rule('/b', 'anon')], [rule('/**', 'anon'), rule('/a', 'nope')]]) {
    Object.assign(realm, { urls, revision: realm.revision + 1 })
    await request.get('/a').expect(401)
    await request.get('/b').expect(200)
  }
  assert.equal(logger.errors.length, 1)
  assert.throws(() => checkUrls(realm.urls), /rules.ini:3: there is no filter "nope"/)
})

test('among 2,000 rules the first match still wins', async (t) => {
  const urls = Object.fromEntries(Array.from({ length: 2000 }, (_, at) => [`/r${at}/**`, at % 2 ? 'anon' : 'authc']))
  const { request } = await serve(anyHost, t, { '/*/shut': 'authc', ...urls, '/r1998/late': 'anon' })
  for (const [path, status] of Object.entries({
    '/r1999/a': 200,
    '/r1999/shut': 401,
    '/r1998/late': 401,
    '/r2000/a': 401,
  })) {
    await request.get(path).expect(status)
  }
})

test("requirementsFor joins URL rules, the default login and an operation's own", async (t) => {
  const get = (path, requires) => ({
    method: 'GET',
    path,
    requires,
    handle: ({ operation }) => chassis.auth.requirementsFor(operation),
  })
  const operations = {
    a: get('/a/{id}', { roles: 'viewer' }),
    b: get('/b'),
    c: get('/c', { public: true }),
    d: get('/d'),
  }
  const urls = { '/a/*': 'roles[administrator], rest[order]', '/d': 'authc[permissive]' }
  const { request, as, chassis } = await serve(
    anyHost,
    t,
    urls,
    {},
    { schemas: [defineSchema({ schemaId: 's', operations })] },
  )
  const admin = await as('admin')
  await request
    .get('/a/1')
    .set(admin)
    .expect({ login: true, roles: ['administrator', 'viewer'], permissions: ['order:read'] })
  for (const [path, login] of Object.entries({ b: true, c: false, d: false })) {
    await request.get(`/${path}`).set(admin).expect({ login, roles: [], permissions: [] })
  }
})

test('a path meets its rule also as a Java server reads it, without what follows a semicolon', async (t) => {
  const urls = { '/**/*.css': 'anon', '/admin/**': 'roles[administrator]', '/**': 'anon' }
  const { request } = await serve(anyHost, t, urls)
  for (const path of ['/admin;x/users', '/;x/admin/users', '/admin/users;.css', '/%61dmin;x']) {
    await request.get(path).expect(401)
  }
  await request.get('/a;v=2').expect(200)
})
