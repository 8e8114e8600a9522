import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { combware } from './combware'

const routes = (module: string, ...args: string[]) =>
  combware(['routes', `${__dirname}/fixtures/${module}`, '--timeout=600', ...args])

describe('combware routes', { concurrency: 2 }, () => {
  test('a module that listens and exports nothing gets a table, opens no port, starts nothing, and is ended', async () => {
    const { code, out, err } = await routes('koa-listens.cjs')
    assert.equal(code, 0, err)
    assert.match(out, /^METHOD +PATH +WHO +WHY\n/)
    assert.match(out, /^GET +\/admin\/stats +role admin +\/admin\/\*\* = roles\[admin\] \(auth\.urls\)$/m)
    assert.match(out, /^GET +\/users\/:id +anyone .*as in GET \/users\/me\n +any user +default login/m)
    assert.match(out, /^open-route: GET \/docs\/:page is open$/m)
    assert.doesNotMatch(out + err, /a port is open|warming up|started/)
  })

  test("--json keeps the module's output apart, and --fail-on-open names what is not allowed", async () => {
    const allow = ['--allow', '/docs/**', '--allow', 'POST /users/:id']
    const { code, out, err } = await routes('koa-listens.cjs', '--json', '--fail-on-open', ...allow)
    assert.equal(code, 1)
    assert.equal(JSON.parse(out).routes.find(({ path }) => path === '/admin/stats').access, 'restricted')
    assert.match(err, /^starting$/m)
    assert.match(err, /'POST \/users\/:id' matches no open route\n.*1 open route\..*\n {2}GET \/users\/:id\n$/)
  })

  test('allowed routes, the login and the probes do not fail it', async () => {
    const { code } = await routes('koa-listens.cjs', '--fail-on-open', '--allow=/docs/**', '--allow=GET /users/:id')
    assert.equal(code, 0)
  })

  test('an ES module that adds routes after its start is listed whole, and a route ahead of combware fails it', async () => {
    const { code, out } = await routes('express-awaits.mjs', '--fail-on-open')
    assert.equal(code, 1)
    assert.match(out, /^POST +\/hook +anyone +ahead of combware$/m)
    assert.match(out, /^GET +\/orders +any user +default login$/m)
  })

  test('TypeScript may export its app, or a function that makes it', async () => {
    assert.match((await routes('exports-app.ts')).out, /^POST +\/auth\/login +anyone/m)
    assert.match((await routes('factories.ts', '--call', 'createApp')).out, /^GET +\/orders +any user/m)
  })

  for (const [title, args, message] of [
    ['is missing', ['missing.js'], /there is no module .*missing\.js/],
    ['makes no chassis', ['factories.ts'], /made no chassis.*--call/],
    ['is misconfigured', ['factories.ts', '--call=misconfigured'], /^combware: auth\.urls.*no filter "anonn"/],
    ['ends the process', ['factories.ts', '--call=exits'], /ended the process/],
    ['hangs', ['factories.ts', '--call=hangs', '--timeout=0.2'], /within 0\.2 s/],
    ['is stuck', ['factories.ts', '--call=stuck'], /never happens/],
    ['has two chassis', ['factories.ts', '--call=two'], /more than one chassis/],
  ] as const) {
    test(`a module that ${title} never passes`, async () => {
      const { code, out, err } = await routes(args[0], ...args.slice(1), '--fail-on-open')
      assert.deepEqual([code, out], [2, ''])
      assert.match(err, message)
    })
  }
})
