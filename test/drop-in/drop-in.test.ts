import assert from 'node:assert/strict'
import { once } from 'node:events'
import { describe, test } from 'node:test'
import { createChassis, getSubject, hashPassword } from 'combware'
import { guard as expressGuard, toExpress } from 'combware/express'
import { guard as koaGuard, toKoa } from 'combware/koa'
import Koa3 from 'koa'
import Koa2 from 'koa2'
import supertest from 'supertest'
import WebSocket from 'ws'
import { memoryLogger } from '../support/memory-logger'
import createExpressApp from './express-app.cjs'
import createKoaApp from './koa-app.cjs'

const apps = [
  { name: 'Express 4', create: createExpressApp, mount: toExpress, guard: expressGuard },
  { name: 'Koa 2', create: (added) => createKoaApp(Koa2, added), mount: toKoa, guard: koaGuard },
  { name: 'Koa 3', create: (added) => createKoaApp(Koa3, added), mount: toKoa, guard: koaGuard },
]

const orders = '/api/shops/north/orders'
const upload = (agent) => agent.post('/avatar').field('note', 'me').attach('avatar', Buffer.alloc(300_000), 'a.png')
const visits = [
  (agent) => agent.get(orders),
  (agent) => agent.head(orders),
  (agent) => agent.options(orders),
  (agent) => agent.post(orders).send({ item: 'tea' }),
  (agent) => agent.post(orders).type('form').send({ item: 'tea' }),
  (agent) => agent.get(`${orders}/7`),
  (agent) => agent.delete(`${orders}/7`),
  (agent) => agent.get('/static/site.css'),
  (agent) => agent.get('/static/site.css').set('Range', 'bytes=0-3'),
  upload,
]
const expressVisits = [
  (agent) => agent.post('/session').send({ username: 'old', password: 'wrong' }),
  (agent) => agent.post('/session').send({ username: 'old', password: 'old-password' }),
  (agent) => agent.get('/session'),
  (agent) => agent.get('/static/site.css').set('If-Modified-Since', 'Fri, 01 Jan 2100 00:00:00 GMT'),
  (agent) => agent.get('/nowhere'),
]
const koaVisits = [(agent) => agent.get('/blog/first'), (agent) => agent.put(orders)]

async function serve(t, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => server.close().closeAllConnections())
  const address = `127.0.0.1:${server.address().port}`
  return { address, agent: supertest.agent(`http://${address}`) }
}

async function transcript(agent, steps) {
  const seen = []
  for (const step of steps) {
    const { status, headers, text } = await step(agent)
    seen.push({ status, text, headers: { ...headers, date: 0, 'set-cookie': headers['set-cookie']?.length } })
  }
  return seen
}

async function withAuth(t, { create, mount, guard }, urls) {
  const passwordHash = await hashPassword('new-password')
  const accounts = { ann: { passwordHash, roles: ['viewer'] }, root: { passwordHash, roles: ['administrator'] } }
  const auth = {
    realms: [{ account: (name) => accounts[name] }],
    jwt: { secret: 'k3Y-9f2Lq8Zx1Vb7Nm4Cw6Rt0Hs5Jd3Pe' },
    urls,
  }
  const chassis = createChassis({ auth, logger: memoryLogger() })
  t.after(() => chassis.stop())
  const onUpgrade = (req) => chassis.auth.authenticateUpgrade(req)
  const served = await serve(
    t,
    create({ middleware: mount(chassis), guard, onUpgrade, caller: () => getSubject().principal }),
  )
  const login = async (username) => {
    const { body } = await served.agent.post('/auth/login').send({ username, password: 'new-password' }).expect(200)
    return { Authorization: `Bearer ${body.access_token}` }
  }
  return { ...served, ann: await login('ann'), root: await login('root') }
}

for (const app of apps) {
  describe(app.name, () => {
    const steps = [...visits, ...(app.mount === toExpress ? expressVisits : koaVisits)]
    const idleHook = { filters: [{ async beforeSendResponse() {} }] }

    for (const [name, options] of Object.entries({ 'no options': {}, 'a response hook': idleHook })) {
      test(`with ${name}, the app answers as before`, async (t) => {
        const logger = memoryLogger()
        const before = await serve(t, app.create())
        const after = await serve(t, app.create({ middleware: app.mount(createChassis({ ...options, logger })) }))
        const expected = await transcript(before.agent, steps)
        assert.deepEqual(await transcript(after.agent, steps), expected)
        assert.equal(expected[0].headers['content-encoding'], 'gzip')
        assert.deepEqual(logger.errors, [])
      })
    }

    test('auth is added route by route', async (t) => {
      const { agent, ann, root } = await withAuth(t, app, { 'POST /api/**': 'authc', '/**': 'anon' })
      await agent.get(orders).expect(200)
      await agent.get('/static/site.css').expect(200)
      await agent.post(orders).send({ item: 'tea' }).expect(401)
      assert.deepEqual((await agent.post(orders).set(ann).send({ item: 'tea' })).body, { item: 'tea' })
      await agent.delete(`${orders}/7`).expect(401)
      await agent.delete(`${orders}/7`).set(ann).expect(403)
      await agent.delete(`${orders}/7`).set(root).expect(204)
      await upload(agent).set(ann).expect(200, { size: 300_000, note: 'me', caller: 'ann' })
    })

    test('with no rules, static files and mounted apps need a login too', async (t) => {
      const { agent, ann } = await withAuth(t, app, {})
      for (const path of ['/static/site.css', '/blog/first', orders]) await agent.get(path).expect(401)
      await agent.get('/static/site.css').set(ann).expect(200)
    })
  })
}

test("passport's sessions go on working beside tokens", async (t) => {
  const { agent } = await withAuth(t, apps[0], { '/session': 'anon' })
  await agent.post('/session').send({ username: 'old', password: 'old-password' }).expect(302)
  await agent.get('/session').expect(200, { user: { name: 'old' } })
  await agent.get(orders).expect(401)
})

test('a WebSocket works as before, and one call authenticates it', async (t) => {
  const greeting = async ({ address }, headers = {}) => {
    const socket = new WebSocket(`ws://${address}/live`, { headers })
    const [message] = await once(socket, 'message')
    socket.terminate()
    return String(message)
  }
  const open = await serve(t, createExpressApp({ middleware: toExpress(createChassis({ logger: memoryLogger() })) }))
  assert.equal(await greeting(open), 'hello stranger')
  const guarded = await withAuth(t, apps[0], { '/live': 'authc, roles[viewer]' })
  assert.equal(await greeting(guarded, guarded.ann), 'hello ann')
  await assert.rejects(greeting(guarded), /401/)
  await assert.rejects(greeting(guarded, guarded.root), /403/)
})
