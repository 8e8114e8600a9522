import assert from 'node:assert/strict'
import { execFileSync, spawnSync } from 'node:child_process'
import { connect } from 'node:net'
import { test } from 'node:test'
import { hosts } from '../../support/hosts'
import { serveLogged } from '../../support/logged'
import { tempFile } from '../../support/temp-files'
import { deferred, rawRequest } from '../../support/wire'

const routes = { 'GET /items/:id': () => 'hello' }
const headers = { Referer: 'https://shop.example/', 'User-Agent': 'curl/8.0 (test)', 'X-B3-TraceId': 'abc' }

test('common and combined are the formats of Apache httpd', async (t) => {
  const common = String.raw`^127\.0\.0\.1 - - \[\d\d/\w{3}/\d{4}(:\d\d){3} [+-]\d{4}\] "GET /items/7\?a=1 HTTP/1\.1" 200 5`
  const endings = { common: '$', combined: String.raw` "https://shop\.example/" "curl/8\.0 \(test\)"$` }
  for (const [preset, ending] of Object.entries(endings)) {
    const { request, next } = await serveLogged(t, hosts[0], preset, { routes })
    await request.get('/items/7?a=1').set(headers)
    assert.match(await next(), new RegExp(common + ending))
  }
})

test('json gives one object a line', async (t) => {
  const { request, next } = await serveLogged(t, hosts[0], 'json', { routes })
  await request.get('/items/7?a=1').set(headers)
  const { time, durationMs, ...rest } = JSON.parse(await next())
  assert.equal(new Date(time).toISOString(), time)
  assert.ok(durationMs > 0)
  assert.deepEqual(rest, {
    ...{ host: '127.0.0.1', user: null, method: 'GET', path: '/items/7', query: 'a=1', route: '/items/:id' },
    ...{ status: 200, aborted: false, bytes: 5, traceId: 'abc' },
    ...{ referer: 'https://shop.example/', userAgent: 'curl/8.0 (test)' },
  })
})

const skip = spawnSync('goaccess', ['--version']).error && !process.env.CI && 'goaccess is not installed'

for (const preset of ['common', 'combined']) {
  test(`GoAccess parses ${preset}`, { skip }, async (t) => {
    const arrived = deferred()
    const shape = { routes: { ...routes, 'GET /wait': () => arrived.resolve() } }
    const { port, lines, next } = await serveLogged(t, hosts[0], preset, shape)
    const analyse = (...flags: string[]) => {
      const file = tempFile(t, 'access.log', `${lines.join('\n')}\n`)
      const command = [file, '--no-global-config', `--log-format=${preset.toUpperCase()}`, '-o', 'json', ...flags]
      const { general } = JSON.parse(execFileSync('goaccess', command, { stdio: 'pipe', encoding: 'utf8' }))
      return [general.valid_requests, general.failed_requests, general.bandwidth]
    }

    for (const line of ['GET /items/1?a="b"', 'HEAD /items/2', `GET /items/${'x'.repeat(3000)}`]) {
      await rawRequest(port, line, { ...headers, 'User-Agent': 'odd" \\ "\xe9' })
      await next()
    }
    assert.deepEqual(analyse(), [3, 0, 10])

    const socket = connect(port, '127.0.0.1')
    socket.write('GET /wait HTTP/1.1\r\nHost: a\r\n\r\n')
    await arrived.promise
    socket.destroy()
    await next()
    assert.deepEqual(analyse('--no-strict-status'), [4, 0, 10])
  })
}
