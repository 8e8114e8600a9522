import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import { connect } from 'node:net'
import { Readable } from 'node:stream'
import { test } from 'node:test'
import compression from 'compression'
import koaCompress from 'koa-compress'
import { forEachHost } from '../../support/hosts'
import { serveLogged } from '../../support/logged'

const text = 'größe '.repeat(2000)
const asText = (res) => res.setHeader('Content-Type', 'text/plain')
const routes = {
  'GET /whole': () => text,
  'GET /stream': ({ res }) => asText(res) && Readable.from([text, Buffer.from(text)]),
  'GET /pieces': ({ res }) => {
    res.write('c3a9', 'hex')
    res.write(new Uint8Array(3), () => res.end('é'))
  },
  'GET /empty': ({ res }) => void res.writeHead(204).end('dropped'),
}

async function bytesOnWire(url: string, encoding = 'identity') {
  const [response] = await once(get(url, { headers: { 'Accept-Encoding': encoding } }), 'response')
  assert.equal(response.headers['content-encoding'] ?? 'identity', encoding)
  return Buffer.concat(await response.toArray()).length
}

const holdings = { 'sent straight': [], 'held for a hook': [{ beforeSendResponse() {} }] }

forEachHost((host) => {
  for (const [how, filters] of Object.entries(holdings)) {
    test(`the size is that of the body received, ${how}`, async (t) => {
      const { url, next } = await serveLogged(t, host, '%B', { routes }, { filters })
      for (const path of ['/whole', '/stream', '/pieces', '/empty', '/none']) {
        const received = await bytesOnWire(url + path)
        assert.equal(await next(), String(received), path)
      }
    })
  }

  test('a pattern without a size leaves the response unwrapped', async (t) => {
    const shape = { routes: { 'GET /': ({ res }) => ({ wrapped: Object.hasOwn(res, 'write') }) } }
    await (await serveLogged(t, host, '%s', shape)).request.get('/').expect({ wrapped: false })
    await (await serveLogged(t, host, '%b', shape)).request.get('/').expect({ wrapped: true })
  })
})

forEachHost(
  (host) => {
    const compress = (app) => app.use(host.family === 'koa' ? koaCompress() : compression())
    for (const place of ['before', 'after']) {
      for (const [how, filters] of Object.entries(holdings)) {
        test(`the size is the compressed one, with compression mounted ${place}, ${how}`, async (t) => {
          const { url, next } = await serveLogged(t, host, '%B', { routes, [place]: compress }, { filters })
          // Counted on the socket, a chunked body includes what frames its chunks.
          const framing = host.family === 'express' && place === 'before' ? 32 : 0
          for (const path of ['/whole', '/stream']) {
            const received = await bytesOnWire(url + path, 'gzip')
            const excess = Number(await next()) - received
            assert.ok(excess >= 0 && excess <= framing, `${path} is off by ${excess}`)
          }
          const received = await bytesOnWire(`${url}/whole`)
          assert.equal(await next(), String(received))
        })
      }
    }

    test('pipelined responses are each given their own size', async (t) => {
      const shape = { before: compress, routes: { 'GET /:size': ({ params }) => 'x'.repeat(params.size) } }
      const { port, next } = await serveLogged(t, host, '%U %B', shape)
      const socket = connect(port, '127.0.0.1').resume()
      t.after(() => socket.destroy())
      socket.write([5, 70, 300].map((size) => `GET /${size} HTTP/1.1\r\nHost: a\r\n\r\n`).join(''))
      assert.deepEqual([await next(), await next(), await next()], ['/5 5', '/70 70', '/300 300'])
    })
  },
  'koa',
  'express',
)
