import assert from 'node:assert/strict'
import { createPublicKey, createSecretKey, generateKeyPairSync } from 'node:crypto'
import { test } from 'node:test'
import { memoryStore } from 'combware'
import fc from 'fast-check'
import jwt from 'jsonwebtoken'
import { anyHost, ecKeys, otherSecret, partsOf, refused, secret, serveWithAuth, stopClock } from '../../../support/auth'

const invalid = (sent) => refused(sent, 401, 'token_invalid')
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 })
const pem = (key) => key.export({ format: 'pem', type: key.type === 'private' ? 'pkcs8' : 'spki' })

for (const [algorithm, key] of Object.entries({
  RS256: { privateKey: pem(rsa.privateKey) },
  PS384: { privateKey: rsa.privateKey, algorithm: 'PS384' },
  ES256: { privateKey: Buffer.from(pem(ecKeys().privateKey)) },
  ES512: { privateKey: ecKeys('P-521').privateKey },
})) {
  test(`${algorithm} tokens verify against the JWKS, which holds nothing private`, async (t) => {
    const keys = [{ ...key, kid: 'k1' }, { secret }]
    const { login, who, refresh, request } = await serveWithAuth(anyHost, t, {
      jwt: { keys },
      urls: { '/**': 'authc' },
    })
    const tokens = await login('mira')
    await who(tokens).expect(200)
    await refresh(tokens).expect(200)
    const published = (await request.get('/.well-known/jwks.json').expect(200)).body.keys
    assert.deepEqual(
      published.map(({ kid, alg, d, k }) => [kid, alg, d, k]),
      [['k1', algorithm, undefined, undefined]],
    )
    const publicKey = createPublicKey({ key: published[0], format: 'jwk' })
    assert.equal(jwt.verify(tokens.access_token, publicKey, { algorithms: [algorithm] }).sub, 'mira')
    assert.throws(() => jwt.verify(tokens.refresh_token, publicKey))
  })
}

test('a secret is never published, and a service that shares it cannot take a refresh token for access', async (t) => {
  const { login, request, as } = await serveWithAuth(anyHost, t)
  const tokens = await login('mira')
  assert.equal(jwt.verify(tokens.access_token, secret).sub, 'mira')
  assert.throws(() => jwt.verify(tokens.refresh_token, secret), /invalid signature/)
  await request
    .get('/.well-known/jwks.json')
    .set(await as('mira'))
    .expect(404)
})

test('keys rotate while running: old tokens last while their key is listed, and not a request longer', async (t) => {
  const { login, who, refresh, chassis } = await serveWithAuth(anyHost, t)
  const old = await login('mira')
  const next = { kid: 'next', privateKey: ecKeys().privateKey }
  chassis.auth.setKeys([next, { kid: 'named-later', secret }])
  await who(old).expect(200)
  const renewed = (await refresh(old).expect(200)).body
  assert.equal(partsOf(renewed.access_token).header.kid, 'next')
  assert.throws(() => chassis.auth.setKeys([{ secret: 'short' }]), /setKeys\[0\].secret is too short/)
  await who(old).expect(200)
  chassis.auth.setKeys([next])
  await invalid(who(old))
  await invalid(refresh(old))
  await who(renewed).expect(200)
})

test('only the pinned algorithm, type and format pass', async (t) => {
  const { login, who } = await serveWithAuth(anyHost, t, { jwt: { keys: [{ privateKey: rsa.privateKey }] } })
  const { header, payload } = partsOf((await login('mira')).access_token)
  const forge = (changes, claims = payload, key = rsa.privateKey) =>
    jwt.sign(claims, key, { header: { ...header, ...changes } })
  await who(forge({})).expect(200)
  const { exp: _, ...endless } = payload
  for (const token of [
    jwt.sign(payload, null, { algorithm: 'none', header: { ...header, alg: 'none' } }),
    forge({ alg: 'HS256' }, payload, createSecretKey(Buffer.from(pem(rsa.publicKey)))),
    forge({ alg: 'RS512' }),
    forge({ typ: 'JWT' }),
    forge({ kid: '../../etc/passwd' }),
    forge({ crit: ['x'] }),
    forge({}, { ...payload, cw: 2 }),
    forge({}, { ...payload, nbf: payload.exp }),
    forge({}, endless),
    forge({}, { ...payload, padding: 'x'.repeat(8192) }),
    forge({}).replace(/[^.]+$/, ''),
  ]) {
    await invalid(who(token))
  }
})

test("issuer and audience must be the service's own, also when it names none", async (t) => {
  const serve = (jwt) => serveWithAuth(anyHost, t, { jwt })
  const shop = await serve({ issuer: 'https://shop.example', audience: ['orders', 'stock'] })
  const tokens = await shop.login('mira')
  await (await serve({ issuer: 'https://shop.example', audience: 'stock' })).who(tokens).expect(200)
  for (const other of [
    { issuer: 'https://shop.example', audience: 'pay' },
    { issuer: 'https://shop.example' },
    { audience: 'stock' },
  ]) {
    await invalid((await serve(other)).who(tokens))
  }
})

test('no damage to a token gives anything but token_invalid', async (t) => {
  const { login, who } = await serveWithAuth(anyHost, t)
  const { access_token: token } = await login('mira')
  const damaged = fc
    .tuple(fc.nat(token.length - 1), fc.nat(5), fc.stringMatching(/^[!-~]{0,4}$/))
    .map(([at, cut, text]) => token.slice(0, at) + text + token.slice(at + cut))
    .filter((text) => text !== token)
  await fc.assert(
    fc.asyncProperty(damaged, async (text) => void (await invalid(who(text)))),
    { seed: 1, numRuns: 150 },
  )
})

test('the mark of the password in a token depends on the key, so it cannot be cracked from the token', async (t) => {
  const stampUnder = async (secret) =>
    partsOf((await (await serveWithAuth(anyHost, t, { jwt: { secret } })).login('mira')).access_token).payload.stamp
  assert.equal(await stampUnder(secret), await stampUnder(secret))
  assert.notEqual(await stampUnder(secret), await stampUnder(otherSecret))
})

// Users hold these across upgrades. A change of format needs a new version mark, and must still read them.
const version1 = {
  access_token:
    'eyJhbGciOiJIUzI1NiIsInR5cCI6ImF0K2p3dCIsImtpZCI6ImZfT29pMjhvIn0.eyJjdyI6MSwic3ViIjoibWlyYSIsInNpZCI6Im81dWF0YzAwLTk3Y092b0l2b1JrSyIsImlhdCI6MTg5MzQ1NjAwMCwic3RhbXAiOiJXVzl2VGxLTnJGVXI0Z19kIiwiZXhwIjoxODkzNDU2OTAwLCJqdGkiOiJBczJXWlFZSzNaRHQifQ.sLjxxaoKatLlXP6PPeF5ChFJ20PS9tbLWpxl6KZgNTg',
  refresh_token:
    'eyJhbGciOiJIUzI1NiIsInR5cCI6InJ0K2p3dCIsImtpZCI6ImZfT29pMjhvIn0.eyJjdyI6MSwic3ViIjoibWlyYSIsInNpZCI6Im81dWF0YzAwLTk3Y092b0l2b1JrSyIsImlhdCI6MTg5MzQ1NjAwMCwic3RhbXAiOiJXVzl2VGxLTnJGVXI0Z19kIiwiZXhwIjoxODk0MDYwODAwLCJnZW4iOjB9.I38jAehGOEvs8qJloA4qVLXk8R8QimMcDLWgZQv9VOc',
  loggedOut:
    'eyJhbGciOiJIUzI1NiIsInR5cCI6ImF0K2p3dCIsImtpZCI6ImZfT29pMjhvIn0.eyJjdyI6MSwic3ViIjoibWlyYSIsInNpZCI6Im81dWF0YzAxLWhBeEg4WEZlMGZTZCIsImlhdCI6MTg5MzQ1NjAwMCwic3RhbXAiOiJXVzl2VGxLTnJGVXI0Z19kIiwiZXhwIjoxODkzNDU2OTAwLCJqdGkiOiI1NnNFdmxMNG9aaUoifQ.5s8p9vcZPVAvOiXGHtxhtMnSlrhUe84t_qxJxd_TbBU',
  stored: [
    'auth:v1:logins:bWlyYQ',
    '1893456000001 [1893456900000,[{"id":"o5uatc00-97cOvoIvoRkK","generation":0,"usedAt":[],"expiresAt":1894060800000}]]',
  ],
}

test('tokens and store values of format 1 are still read', async (t) => {
  stopClock(t)
  const store = memoryStore()
  store.set(...version1.stored, 60_000)
  const { who, refresh } = await serveWithAuth(anyHost, t, {}, { options: { store } })
  await who(version1.access_token).expect(200, { principal: 'mira' })
  await refresh(version1).expect(200)
  await refused(who(version1.loggedOut), 401, 'token_revoked')
})
