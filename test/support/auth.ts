import assert from 'node:assert/strict'
import { generateKeyPairSync } from 'node:crypto'
import type { TestContext } from 'node:test'
import { getSubject } from 'combware'
import jwt from 'jsonwebtoken'
import { type AppShape, type Host, hosts } from './hosts'

export const secret = 'a-test-secret-of-at-least-32-bytes'
export const otherSecret = 'another-test-secret-of-32-bytes-up'

/** For behaviour that no host has a part in. */
export const anyHost = hosts.find(({ family }) => family === 'node')

/** A realm whose accounts a test can change. Each password is the name with `-pw`. */
export function testRealm(
  accounts = {
    admin: { roles: ['administrator', 'viewer'], permissions: ['*'] },
    mira: { roles: ['viewer'], permissions: ['order:read', 'order:edit:7'] },
    noor: {},
  },
) {
  const users = new Map(Object.entries(accounts).map(([name, rest]) => [name, { passwordHash: `${name}-pw`, ...rest }]))
  return {
    users,
    lookups: 0,
    account(name: string) {
      this.lookups++
      const account = users.get(name)
      return account && { ...account }
    },
  }
}

export const whoAmI = () => ({ principal: getSubject().principal ?? null })

/** Serves an app with auth on, and `GET /who` among its routes. Loopback is a trusted proxy. */
export async function serveWithAuth(
  host: Host,
  t: TestContext,
  auth = {},
  { options = {}, ...shape }: AppShape & { options? } = {},
) {
  const realm = testRealm()
  const events = []
  const defaults = { realms: [realm], audit: (event) => events.push(event) }
  const served = await host.serve(
    t,
    { trustProxy: ['loopback'], ...options, auth: { ...defaults, ...auth, jwt: jwtOptions(auth.jwt) } },
    { ...shape, routes: { 'GET /who': whoAmI, ...shape.routes } },
  )
  const { request, chassis } = served
  const tryLogin = (username, password = `${username}-pw`, from = '192.0.2.1') =>
    request.post('/auth/login').set('X-Forwarded-For', from).send({ username, password })
  return {
    ...served,
    realm,
    events,
    tryLogin,
    login: async (username) => (await tryLogin(username).expect(200)).body,
    refresh: (tokens) => request.post('/auth/refresh').send({ refresh_token: tokens.refresh_token }),
    logout: (tokens) => request.post('/auth/logout').set(bearer(tokens)),
    who: (tokens) => request.get('/who').set(bearer(tokens)),
    /** The header of a new login of this user. */
    as: async (username) => bearer(await chassis.auth.issueTokens(username)),
  }
}

const jwtOptions = (given) => given !== false && (given?.keys ? given : { secret, ...given })

export const bearer = (tokens) => ({ Authorization: `Bearer ${tokens.access_token ?? tokens}` })

export const basic = (username, password = `${username}-pw`) => ({
  Authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`,
})

export async function refused(sent, status: number, code: string) {
  const response = await sent
  assert.deepEqual([response.status, response.body.code], [status, code])
  return response
}

/** Stops `Date` at a whole second, and returns the function that moves it on. */
export function stopClock(t: TestContext, now = Date.UTC(2030, 0, 1)) {
  t.mock.timers.enable({ apis: ['Date'], now })
  return (seconds: number) => t.mock.timers.tick(seconds * 1000)
}

export const ecKeys = (namedCurve = 'P-256') => generateKeyPairSync('ec', { namedCurve })

export const partsOf = (token: string) => jwt.decode(token, { complete: true })
