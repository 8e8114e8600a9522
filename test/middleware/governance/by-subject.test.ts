import assert from 'node:assert/strict'
import { test } from 'node:test'
import { iniRealm } from 'combware'
import jwt from 'jsonwebtoken'
import { bearer, ecKeys, serveWithAuth } from '../../support/auth'
import { forEachHost, listen } from '../../support/hosts'
import { tempFile } from '../../support/temp-files'
import { statuses } from './helpers'

const routes = { 'GET /items': () => 'items', 'GET /open': () => 'open' }
const authFor = (t) => ({
  realms: [iniRealm(tempFile(t, 'shiro.ini', '[users]\nmira = one\nnils = two\n'))],
  jwt: { secret: 'a signing key that is long enough for the tests' },
  urls: { '/open': 'anon' },
})

forEachHost((host) => {
  test('each user has one quota for all their logins, and the anonymous are counted by address', async (t) => {
    const flowControl = { limits: [{ pattern: 'GET /**', limit: 2, per: '1h', by: 'subject' as const }] }
    const { request } = await host.serve(t, { auth: authFor(t), flowControl }, { routes })
    const login = async (username, password) =>
      (await request.post('/auth/login').send({ username, password }).expect(200)).body.access_token
    const tokens = [await login('mira', 'one'), await login('mira', 'one'), await login('nils', 'two')]
    const asUser = (token) => request.get('/items').auth(token, { type: 'bearer' })
    assert.deepEqual(await statuses(4, (at) => asUser(tokens[[0, 1, 0, 2][at]])), [200, 200, 429, 200])
    assert.deepEqual(await statuses(3, () => request.get('/open')), [200, 200, 429])
    await asUser(tokens[2]).expect(200)
  })

  test("an outside issuer's user has a quota apart from every namesake's", async (t) => {
    const { publicKey, privateKey } = ecKeys()
    const keys = [{ ...publicKey.export({ format: 'jwk' }), kid: 'k' }]
    const { url: jwksUrl } = await listen(t, (_req, res) => res.end(JSON.stringify({ keys })))
    const [east, west] = ['https://east.example', 'https://west.example']
    const trusted = [east, west].map((issuer) => ({ issuer, jwksUrl, audience: 'shop' }))
    const flowControl = { limits: [{ limit: 1, per: '1h', by: 'subject' as const }] }
    const { request, as } = await serveWithAuth(host, t, { jwt: { trusted } }, { options: { flowControl } })
    const signing = { algorithm: 'ES256', keyid: 'k', audience: 'shop', expiresIn: '1h' }
    const outsider = (issuer, subject) => bearer(jwt.sign({}, privateKey, { ...signing, issuer, subject }))
    const local = await as('mira')
    const callers = () => [outsider(east, 'mira'), outsider(east, 'noor'), outsider(west, 'mira'), local]
    for (const status of [200, 429]) {
      for (const caller of callers()) await request.get('/who').set(caller).expect(status)
    }
  })

  test('a limit by address counts what auth refuses, and covers the login', async (t) => {
    const flowControl = { limits: [{ limit: 2, per: '1h' }] }
    const { request } = await host.serve(t, { auth: authFor(t), flowControl }, { routes })
    assert.deepEqual(await statuses(3, () => request.get('/items')), [401, 401, 429])
    await request.post('/auth/login').send({ username: 'mira', password: 'one' }).expect(429)
  })
})
