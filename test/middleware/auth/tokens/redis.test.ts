import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { test } from 'node:test'
import supertest from 'supertest'
import { bearer, refused, secret } from '../../../support/auth'
import { describeWithRedis, startRedis } from '../../../support/redis'
import { until } from '../../../support/wire'

async function startInstance(t, redis, refreshGrace) {
  const child = fork(join(__dirname, 'instance.ts'), [redis.url, secret, refreshGrace], {
    execArgv: ['--import', 'tsx'],
  })
  t.after(() => child.kill())
  const [port] = await once(child, 'message')
  const request = supertest(`http://127.0.0.1:${port}`)
  const instance = {
    login: (password = 'right') => request.post('/auth/login').send({ username: 'mira', password }),
    me: (tokens) => request.get('/auth/me').set(bearer(tokens)),
    logout: (tokens) => request.post('/auth/logout').set(bearer(tokens)),
    refresh: ({ refresh_token }) => request.post('/auth/refresh').send({ refresh_token }),
  }
  await until(async () => (await instance.login()).ok)
  return instance
}

async function startPair(t, refreshGrace) {
  const redis = await startRedis(t)
  const [one, two] = await Promise.all([startInstance(t, redis, refreshGrace), startInstance(t, redis, refreshGrace)])
  const onBoth = (each, call) => Promise.all(Array.from({ length: 2 * each }, (_, at) => call(at % 2 ? one : two)))
  return { redis, one, two, onBoth }
}

describeWithRedis('two processes on one Redis', () => {
  test('share logins, logouts and racing refreshes, answer 503 while Redis is away, and recover', async (t) => {
    const { redis, one, two, onBoth } = await startPair(t, '5m')
    const [ended, kept] = await onBoth(1, async (each) => (await each.login().expect(200)).body)
    await two.me(ended).expect(200)
    await one.logout(ended).expect(204)
    await refused(two.me(ended), 401, 'token_revoked')
    await refused(two.refresh(ended), 401, 'token_revoked')

    const raced = await onBoth(5, async (each) => (await each.refresh(kept).expect(200)).body)
    for (const tokens of raced) await one.me(tokens).expect(200)
    await two.refresh(raced[3]).expect(200)

    for (const [leave, comeBack] of [
      [redis.stop, redis.start],
      [redis.hang, redis.resume],
    ]) {
      await leave()
      const uses = [
        (each) => each.me(ended),
        (each) => each.me(kept),
        (each) => each.refresh(kept),
        (each) => each.login(),
      ]
      await Promise.all(uses.map((use) => onBoth(2, (each) => refused(use(each), 503, 'store_unavailable'))))
      await comeBack()
      await onBoth(1, (each) => until(async () => (await each.me(kept)).ok))
      await onBoth(1, (each) => refused(each.me(ended), 401, 'token_revoked'))
    }
  })

  test('with no grace let one racing refresh win, and hold one limit on parallel guesses', async (t) => {
    const { one, onBoth } = await startPair(t, '0s')
    const { body: tokens } = await one.login().expect(200)
    const winners = (await onBoth(5, (each) => each.refresh(tokens))).filter(({ ok }) => ok)
    assert.equal(winners.length, 1)
    await refused(one.me(winners[0].body), 401, 'token_revoked')

    const statuses = (await onBoth(15, (each) => each.login('guess'))).map(({ status }) => status)
    assert.deepEqual(statuses.sort(), [...Array(10).fill(401), ...Array(20).fill(429)])
  })
})
