import assert from 'node:assert/strict'
import { test } from 'node:test'
import { currentInvocation, getSubject } from 'combware'
import { anyHost, refused, serveWithAuth, testRealm, whoAmI } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'
import { deferred } from '../../../support/wire'

async function subjectOf(t, name, auth = {}) {
  let subject
  const keep = () => {
    subject = getSubject()
    return 'kept'
  }
  const routes = { 'GET /keep': keep }
  const { request, as } = await serveWithAuth(anyHost, t, auth, { routes })
  await request
    .get('/keep')
    .set(await as(name))
    .expect(200)
  return subject
}

forEachHost((host) => {
  test('the user never mixes across 100 concurrent requests, through a slow realm and body parsing', async (t) => {
    const names = Array.from({ length: 100 }, (_, at) => `user${at}`)
    const allIn = deferred()
    let arrived = 0
    const handle = async () => {
      const { name } = await currentInvocation().readBody()
      if (++arrived === names.length) allIn.resolve()
      await allIn.promise
      return { name, ...whoAmI(), roles: getSubject().roles }
    }
    const auth = { realms: [{ account: async (name) => ({ roles: [name] }) }], cache: { ttl: 0 } }
    const { request, as } = await serveWithAuth(host, t, auth, { routes: { 'POST /echo': handle } })
    const call = async (name, at) => {
      const headers = await as(name)
      const post = request.post('/echo').set(headers)
      await (at % 2 ? post.send({ name }) : post.field('name', name)).expect(200, {
        name,
        principal: name,
        roles: [name],
      })
    }
    await Promise.all(names.map(call))
  })

  test('headers confer no identity, and a refusal comes before the body is read', async (t) => {
    const { request } = await serveWithAuth(host, t)
    const claims = { 'x-cse-context': '{"principal":"admin","roles":"administrator"}', 'X-Forwarded-User': 'admin' }
    await refused(request.post('/who').set(claims).type('json').send('{broken'), 401, 'token_missing')
  })

  test('a realm that fails or answers nonsense lets nobody in', async (t) => {
    const { request, as, realm, chassis } = await serveWithAuth(host, t, { urls: { '/who': 'roles[a]' } })
    const mira = await as('mira')
    const fail = () => {
      throw new Error('no database')
    }
    for (const account of [fail, async () => fail(), () => true, () => [], () => ({ roles: 'administrator' })]) {
      realm.account = account
      chassis.auth.invalidate()
      await refused(request.get('/who').set(mira), 500, 'internal_error')
    }
  })
})

test("a subject's checks answer at once, and its lists cannot be changed", async (t) => {
  const subject = await subjectOf(t, 'mira')
  assert.deepEqual(
    [
      subject.isAuthenticated,
      subject.hasRole('viewer'),
      subject.hasAllRoles([]),
      subject.isPermittedAll(['ORDER:read:1', 'order:edit:7']),
    ],
    [true, true, true, true],
  )
  assert.deepEqual(
    [subject.hasRole('Viewer'), subject.hasAllRoles(['viewer', 'x']), subject.isPermitted('order')],
    [false, false, false],
  )
  subject.checkRoles('viewer', ['viewer'])
  assert.throws(() => subject.checkRoles('viewer', 'x'), { status: 403 })
  assert.throws(() => subject.checkPermissions(['order:read', 'order:edit:8']), { status: 403 })
  assert.throws(() => subject.roles.push('administrator'), TypeError)
  assert.equal(Reflect.set(subject.claims, 'sub', 'admin'), false)
})

test("of a realm's own decisions only true grants, deny beats every grant, and a promise is an error", async (t) => {
  const decisions = { 'a:yes': true, 'a:truthy': 1, 'order:read': 'deny', 'order:edit:7': false }
  const isPermitted = (_, permission) => (permission === 'a:late' ? Promise.resolve(true) : decisions[permission])
  const subject = await subjectOf(t, 'mira', { realms: [testRealm(), { rightsOnly: true, account() {}, isPermitted }] })
  assert.deepEqual(
    Object.keys(decisions).map((permission) => subject.isPermitted(permission)),
    [true, false, false, true],
  )
  assert.throws(() => subject.isPermitted('a:late'), /not with a promise/)
})

test('a subject that an earlier filter has set is kept, and meets the same rules', async (t) => {
  const mira = await subjectOf(t, 'mira')
  const filters = [
    { order: -15_000, afterReceiveRequest: (invocation) => void Object.assign(invocation, { subject: mira }) },
  ]
  const { request } = await serveWithAuth(
    anyHost,
    t,
    { urls: { '/admin': 'roles[administrator]' } },
    { options: { filters } },
  )
  await request.get('/who').expect(200, { principal: 'mira' })
  await request.get('/admin').expect(403)
})
