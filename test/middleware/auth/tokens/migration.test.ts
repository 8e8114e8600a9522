import { test } from 'node:test'
import { getSubject } from 'combware'
import { expressjwt } from 'express-jwt'
import jwt from 'jsonwebtoken'
import koaJwt from 'koa-jwt'
import {
  anyHost,
  bearer,
  ecKeys,
  otherSecret as oldSecret,
  refused,
  secret,
  serveWithAuth,
  stopClock,
} from '../../../support/auth'
import { forEachHost } from '../../../support/hosts'

const legacy = { secret: oldSecret, usernameClaim: 'user.name', until: '2030-02-01' }
const oldToken = (name, options = {}) => jwt.sign({ user: { name }, roles: ['administrator'] }, oldSecret, options)

forEachHost(
  (host) => {
    const isKoa = host.family === 'koa'

    test('step one: with every route anon, the old middleware goes on deciding', async (t) => {
      stopClock(t)
      const after = (app) =>
        app.use(isKoa ? koaJwt({ secret: oldSecret }) : expressjwt({ secret: oldSecret, algorithms: ['HS256'] }))
      const answerErrors = (app) => isKoa || app.use((error, _req, res, _next) => res.sendStatus(error.status))
      const shape = { after: (app) => [after(app), answerErrors(app)] }
      const { request, who } = await serveWithAuth(host, t, { jwt: { legacy }, urls: { '/**': 'anon' } }, shape)
      await who(oldToken('mira')).expect(200, { principal: 'mira' })
      await request.get('/who').expect(401)
    })

    test('step two: handlers that read the old property serve old and new tokens alike', async (t) => {
      stopClock(t)
      const userOf = ({ principal, roles }) => principal && { name: principal, roles }
      const after = (app) => {
        if (isKoa) {
          app.use((ctx, next) => {
            ctx.state.user = userOf(getSubject())
            return next()
          })
          app.use((ctx) => Object.assign(ctx, { body: ctx.state.user }))
        } else {
          app.use((req, _res, next) => {
            req.auth = userOf(getSubject())
            next()
          })
          app.use((req, res) => res.json(req.auth))
        }
      }
      const { request, login } = await serveWithAuth(host, t, { jwt: { legacy } }, { after })
      for (const token of [oldToken('mira'), await login('mira')]) {
        await request
          .get('/old')
          .set(bearer(token))
          .expect(200, { name: 'mira', roles: ['viewer'] })
      }
      await request.get('/old').expect(401)
    })
  },
  'koa',
  'express',
)

test('old tokens end at their expiry, at the deadline, and with their account', async (t) => {
  const tick = stopClock(t)
  const { who } = await serveWithAuth(anyHost, t, { jwt: { legacy } })
  const [brief, endless] = [oldToken('mira', { expiresIn: 60 }), oldToken('mira')]
  await refused(who(oldToken('ghost')), 401, 'token_revoked')
  await refused(who(oldToken({})), 401, 'token_invalid')
  await refused(who(oldToken('mira', { algorithm: 'HS512' })), 401, 'token_invalid')
  tick(60)
  await refused(who(brief), 401, 'token_expired')
  await who(endless).expect(200)
  tick(31 * 86_400)
  await refused(who(endless), 401, 'token_expired')
})

test('logout and revokeAll hold for old tokens until the deadline', async (t) => {
  const tick = stopClock(t)
  const { who, logout, chassis } = await serveWithAuth(anyHost, t, { jwt: { legacy } })
  const [miras, noors] = [oldToken('mira'), oldToken('noor', { noTimestamp: true })]
  const inMillis = jwt.sign({ user: { name: 'noor' }, iat: Date.now() }, oldSecret)
  await logout(miras).expect(204)
  await chassis.auth.revokeAll('noor')
  tick(30 * 86_400)
  for (const token of [miras, noors, inMillis]) await refused(who(token), 401, 'token_revoked')
})

test('an old key pair and numeric ids work, and under one secret our own tokens get no second chance', async (t) => {
  stopClock(t)
  const { publicKey, privateKey } = ecKeys()
  const realms = [{ account: (name) => (name === '42' ? {} : undefined) }]
  const paired = await serveWithAuth(anyHost, t, {
    realms,
    jwt: { legacy: { publicKey, usernameClaim: 'id', until: legacy.until } },
  })
  await paired.who(jwt.sign({ id: 42 }, privateKey, { algorithm: 'ES256' })).expect(200, { principal: '42' })

  const elsewhere = await serveWithAuth(anyHost, t, { jwt: { audience: 'elsewhere' } })
  const { who } = await serveWithAuth(anyHost, t, { jwt: { legacy: { secret, until: legacy.until } } })
  await who(jwt.sign({ sub: 'mira' }, secret)).expect(200)
  await refused(who(await elsewhere.login('mira')), 401, 'token_invalid')
})
