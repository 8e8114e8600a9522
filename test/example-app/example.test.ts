import assert from 'node:assert/strict'
import { execFile, execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, symlinkSync } from 'node:fs'
import { request as httpRequest } from 'node:http'
import { join } from 'node:path'
import { after, before, describe, test } from 'node:test'
import { promisify } from 'node:util'
import request from 'supertest'
import { runExample } from '../support/example'
import { root } from '../support/project'
import { tempFolder } from '../support/temp-files'
import { until } from '../support/wire'

/** Runs a script in a shell that has no program but curl and sed. */
async function paste(t, script) {
  const PATH = tempFolder(t)
  for (const name of ['curl', 'sed']) {
    symlinkSync(execFileSync('/bin/sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).trim(), join(PATH, name))
  }
  return (await promisify(execFile)('/bin/sh', ['-ec', script], { env: { PATH } })).stdout
}

describe('the example', () => {
  let example
  let urls
  before(async () => {
    example = runExample()
    urls = await example.opened()
  })
  after(() => example.child.kill('SIGKILL'))

  async function tokenOf(username) {
    const login = request(urls.koa).post('/auth/login')
    return (await login.send({ username, password: `${username}-secret` }).expect(200)).body.access_token
  }
  const as = async (username, host) => request.agent(urls[host]).auth(await tokenOf(username), { type: 'bearer' })

  test('the README shows the curl lines that it prints', () => {
    const printed = /^ {2}SHOP=.*\n(( {2}.+\n)+)/m.exec(example.output.stdout)[1].replace(/^ {2}/gm, '')
    assert.ok(readFileSync(join(root, 'README.md'), 'utf8').includes(printed), printed)
  })

  test('starts on loopback, warm, and with no warning', async () => {
    for (const url of Object.values<string>(urls)) {
      assert.match(url, /^http:\/\/127\.0\.0\.1:\d+$/)
      await request(url).get('/health/ready').expect(200)
      assert.equal((await request(url).get('/products')).body.length, 2)
    }
    assert.match(example.output.stderr, /^(combware info: .*\n)+$/)
  })

  for (const host of ['koa', 'express']) {
    test(`${host}: the printed curl lines give 401, 200, 403 and 200, with an access log line each`, async (t) => {
      const { output } = example
      // Once this line is out, no earlier request's line is still to come.
      await request(urls[host]).get(`/before-${host}`)
      await until(() => output.stdout.includes(`/before-${host}`))
      const printed = /^ {2}SHOP=.*\n( {2}.+\n)+/m.exec(output.stdout)[0]
      const logStart = output.stdout.length

      const answers = (await paste(t, printed.replace(urls.koa, urls[host]))).trim().split('\n')
      assert.equal(answers.length, 4)
      assert.match(answers[0], /"token_missing".* 401$/)
      assert.match(answers[1], /"customer":"user1".* 200$/)
      assert.match(answers[2], /"forbidden".* 403$/)
      assert.match(answers[3], /"revenue":\d+.* 200$/)

      const logged = () => output.stdout.slice(logStart).split('\n').slice(0, -1)
      await until(() => logged().length >= 6)
      assert.deepEqual(
        logged().map((line) => line.replace(/^127\.0\.0\.1 | HTTP\/1\.1|"| \d+ms$/g, '')),
        [
          '- GET /orders 401',
          '- POST /auth/login 200',
          'user1 GET /orders 200',
          'user1 GET /sales 403',
          '- POST /auth/login 200',
          'admin GET /sales 200',
        ],
      )
    })

    test(`${host}: casbin decides who sees which site's stock`, async () => {
      const [user1, admin] = [await as('user1', host), await as('admin', host)]
      await user1.get('/stock/north').expect(200)
      await user1.get('/stock/south').expect(403).expect('X-Filter-Trail', 'auth, casbin')
      await admin.get('/stock/south').expect(200, { lamp: 12, chair: 25 })
      await request(urls[host]).get('/stock/north').expect(401).expect('X-Filter-Trail', 'auth')
    })

    test(`${host}: an order reserves its goods in the warehouse, and a refused one reserves nothing`, async () => {
      const [user1, admin] = [await as('user1', host), await as('admin', host)]
      const lamps = async () => (await admin.get('/stock/north')).body.lamp
      const lampsBefore = await lamps()
      await user1.post('/orders').send({ sku: 'lamp', count: 1 }).expect(403)
      await admin.post('/orders').send({ sku: 'lamp', count: -1 }).expect(400)
      await admin.post('/orders').send({ sku: 'sofa', count: 1 }).expect(422)
      await admin.post('/orders').send({ sku: 'lamp', count: 99 }).expect(409)
      const { body } = await admin.post('/orders').send({ sku: 'lamp', count: 3 }).expect(201)
      assert.equal(body.total, 120)
      assert.equal(await lamps(), lampsBefore - 3)
    })

    test(`${host}: the filter converts an older route's prices, and the dispatcher retires v0`, async () => {
      const first = async (query) => (await request(urls[host]).get('/products').query(query).expect(200)).body[0]
      assert.deepEqual(await first({ currency: 'USD' }), { sku: 'lamp', price: 50, currency: 'USD' })
      assert.deepEqual(await first({}), { sku: 'lamp', price: 40, currency: 'EUR' })
      await request(urls[host]).get('/products?currency=XYZ').expect(400).expect('X-Filter-Trail', 'auth, currency')
      await (await as('user1', host)).get('/v0/orders').expect(410)
    })
  }

  for (const [mistake, env, message] of [
    ['a taken port', () => ({ PORT: new URL(urls.koa).port }), /^Port \d+ is taken\. .*PORT=4000 npm start\n$/],
    ['a PORT that is no number', () => ({ PORT: 'http' }), /^PORT must be a number from 0 to 65534\n$/],
    ['a short JWT_SECRET', () => ({ JWT_SECRET: 'short' }), /^auth\.jwt\.secret.*\n$/],
  ]) {
    test(`${mistake} ends the start with one line`, async (t) => {
      const second = runExample(env())
      t.after(() => second.child.kill('SIGKILL'))
      assert.equal(await second.exitCode, 1)
      assert.match(second.output.stderr, message)
    })
  }

  test('at SIGTERM it finishes a running order, which needs the warehouse, and then ends by itself', async () => {
    const authorization = `Bearer ${await tokenOf('admin')}`
    const headers = { authorization, 'content-type': 'application/json', expect: '100-continue' }
    const order = httpRequest(`${urls.express}/orders`, { method: 'POST', headers })
    await once(order, 'continue')

    example.child.kill('SIGTERM')
    await until(() =>
      fetch(urls.koa).then(
        () => false,
        (error) => error.cause.code === 'ECONNREFUSED',
      ),
    )

    const [response] = await once(order.end('{"sku":"lamp","count":1}'), 'response')
    assert.equal(response.resume().statusCode, 201)
    assert.equal(await example.exitCode, 0)
    assert.doesNotMatch(example.output.stderr, /combware (warn|error)/)
  })
})
