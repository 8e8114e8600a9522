import { generateKeyPairSync } from 'node:crypto'
import { test } from 'node:test'
import { casbinFilter, casbinRealm } from 'combware/casbin'
import jsonwebtoken from 'jsonwebtoken'
import { forEachHost, listen } from '../../support/hosts'
import { as, authWith, enforcerOf } from './enforcers'

const issuer = 'https://id.example'
const outsideAnn = `${issuer}#ann`
const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
const jwks = JSON.stringify({ keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'one' }] })
const claims = { algorithm: 'ES256', keyid: 'one', issuer, audience: 'shop', subject: 'ann', expiresIn: '1h' } as const

const policy = [
  'p, ann, /local, GET, allow',
  `p, ${outsideAnn}, /outside, GET, allow`,
  'p, clerk, order, read, allow',
  'g, ann, clerk',
]
const handle = () => 'ok'
const routes = {
  'GET /by-role': { guard: { roles: ['clerk'] }, handle },
  'GET /by-permission': { guard: { permissions: ['order:read'] }, handle },
  'GET /:page': handle,
}

forEachHost((host) => {
  test("an outside issuer's subject and a local user never stand in for each other", async (t) => {
    const keyServer = await listen(t, (_req, res) => res.setHeader('Content-Type', 'application/json').end(jwks))
    const { enforcer } = await enforcerOf(policy)
    const auth = authWith(casbinRealm(enforcer))
    const jwt = { ...auth.jwt, trusted: [{ issuer, audience: 'shop', jwksUrl: keyServer.url }] }
    const filters = [casbinFilter(enforcer, { pattern: /^\/(local|outside)/ })]
    const { request } = await host.serve(t, { auth: { ...auth, jwt }, filters }, { routes })

    const outsider = { Authorization: `Bearer ${jsonwebtoken.sign({}, privateKey, claims)}` }
    for (const path of ['/local', '/by-role', '/by-permission']) {
      await request.get(path).set(as('ann')).expect(200)
      await request.get(path).set(outsider).expect(403)
    }
    await request.get('/outside').set(outsider).expect(200)
    await request.get('/outside').set(as('ann')).expect(403)
    await request.post('/auth/login').send({ username: outsideAnn, password: 'moss' }).expect(401)
  })
})
