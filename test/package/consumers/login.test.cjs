// Run by Jest, under its own CommonJS loader. It passes through the parts that load a library or a worker late.
const { once } = require('node:events')
const { createChassis, defineSchema, hashPassword, localRegistry } = require('combware')
const { toExpress } = require('combware/express')
const express = require('express')

test('a login, an upload and a call to another service work', async () => {
  const passwordHash = await hashPassword('ann-password')
  const app = express()
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  const count = {
    method: 'POST',
    path: '/files',
    handle: (invocation) => invocation.readBody().then(() => invocation.files.length),
  }
  const chassis = createChassis({
    auth: { realms: [{ account: () => ({ passwordHash }) }], jwt: { secret: process.env.JWT_SECRET } },
    schemas: [defineSchema({ schemaId: 'files', operations: { count } })],
    registry: localRegistry({ self: [`http://127.0.0.1:${server.address().port}`] }),
    logger: { info() {}, warn() {}, error: console.error },
  })
  app.use(toExpress(chassis))
  await chassis.start(server)
  try {
    const login = await chassis.client.post('cse://self/auth/login', {
      body: { username: 'ann', password: 'ann-password' },
    })
    const body = new FormData()
    body.append('file', new Blob(['text']), 'a.txt')
    const headers = { authorization: `Bearer ${login.access_token}` }
    expect(await chassis.client.post('cse://self/files', { body, headers })).toBe(1)
  } finally {
    await chassis.stop()
  }
}, 60_000)
