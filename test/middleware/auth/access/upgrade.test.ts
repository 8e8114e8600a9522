import assert from 'node:assert/strict'
import { STATUS_CODES } from 'node:http'
import { test } from 'node:test'
import { reply } from 'combware'
import { WebSocket, WebSocketServer } from 'ws'
import { anyHost, bearer, serveWithAuth } from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'

async function serveSockets(host, t, auth, ...args) {
  const served = await serveWithAuth(host, t, auth)
  const sockets = new WebSocketServer({ noServer: true })
  served.server.on('upgrade', async (req, socket, head) => {
    try {
      const subject = await served.chassis.auth.authenticateUpgrade(req, ...args)
      sockets.handleUpgrade(req, socket, head, (ws) => ws.close(1000, subject.principal ?? 'nobody'))
    } catch ({ status, code }) {
      socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nCode: ${code}\r\n\r\n`)
    }
  })
  /** The principal, or the code of the refusal. */
  const connect = (path, headers = {}, protocols = []) =>
    new Promise((resolve, reject) => {
      new WebSocket(`ws://127.0.0.1:${served.port}${path}`, protocols, { headers })
        .on('close', (_, reason) => resolve(String(reason)))
        .on('unexpected-response', (_, res) => resolve(res.resume().headers.code))
        .on('error', reject)
    })
  return { ...served, connect }
}

forEachHost((host) => {
  test('an upgrade meets the default login and the URL rules', async (t) => {
    const urls = { '/open': 'anon', '/admin/**': 'roles[administrator]', '/moved': 'moved' }
    const { connect, login, logout } = await serveSockets(host, t, { urls, filters: { moved: () => reply(302) } })
    const tokens = await login('mira')
    assert.equal(await connect('/feed'), 'token_missing')
    assert.equal(await connect('/open'), 'nobody')
    assert.equal(await connect('/moved'), 'forbidden')
    assert.equal(await connect('/open%'), 'bad_path')
    assert.equal(await connect('/feed', bearer(tokens)), 'mira')
    assert.equal(await connect('/feed', {}, ['bearer', tokens.access_token]), 'mira')
    assert.equal(await connect('/%41DMIN/feed', bearer(tokens)), 'forbidden')
    await logout(tokens)
    assert.equal(await connect('/feed', bearer(tokens)), 'token_revoked')
  })
})

test('an upgrade can have a requirement of its own, and a mount point', async (t) => {
  const args = [{ permissions: 'order:edit:{id}' }, { mountPath: '/v1', params: { id: '7' } }]
  const { connect, as } = await serveSockets(anyHost, t, { urls: { '/admin': 'roles[administrator]' } }, ...args)
  assert.equal(await connect('/v1/feed', await as('mira')), 'mira')
  assert.equal(await connect('/v1/feed', await as('noor')), 'forbidden')
  assert.equal(await connect('/v1/admin', await as('mira')), 'forbidden')
  assert.equal(await connect('/v1x/admin', await as('mira')), 'not_found')
})

test("a cookie opens a socket only for the service's own pages", async (t) => {
  const { connect, login, url } = await serveSockets(anyHost, t, { cookie: true })
  const Cookie = `__Host-combware=${(await login('mira')).access_token}`
  assert.equal(await connect('/feed', { Cookie, Origin: url }), 'mira')
  assert.equal(await connect('/feed', { Cookie, Origin: 'https://evil.example' }), 'csrf_failed')
  assert.equal(await connect('/feed', { Cookie }), 'csrf_failed')
})

test('a misspelt option is refused, since without its mount point an upgrade would miss its rule', async (t) => {
  const { chassis } = await serveWithAuth(anyHost, t)
  await assert.rejects(chassis.auth.authenticateUpgrade({}, {}, { mountpath: '/v1' }), {
    name: 'ConfigError',
    message: /mountPath/,
  })
})
