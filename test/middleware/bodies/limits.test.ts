import assert from 'node:assert/strict'
import { connect } from 'node:net'
import { test } from 'node:test'
import { createChassis, InvocationException, loadConfig } from 'combware'
import { forEachHost, hosts } from '../../support/hosts'
import { echoSchema } from '../../support/schemas'
import { tempFile } from '../../support/temp-files'
import { until } from '../../support/wire'

/** Starts a POST and leaves the rest of it to the test. */
function startPost(t, port, header) {
  const socket = connect(port, '127.0.0.1')
  t.after(() => socket.destroy())
  const client = { socket, heard: '' }
  socket.on('data', (data) => {
    client.heard += data
  })
  socket.write(`POST /echo HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/plain\r\n${header}\r\n\r\n`)
  return client
}

forEachHost((host) => {
  test('an announced length over the limit is refused before a byte of the body is sent', async (t) => {
    const { port } = await host.serve(t, { schemas: [echoSchema] })
    const client = startPost(t, port, 'Content-Length: 9000000000')
    assert.match(await until(() => client.heard), /^HTTP\/1.1 413/)
  })

  test('an endless body is refused at the limit, and the connection serves the next request', async (t) => {
    const { port } = await host.serve(t, { schemas: [echoSchema], bodies: { limit: 10 } })
    const client = startPost(t, port, 'Transfer-Encoding: chunked')
    const chunk = `10000\r\n${'x'.repeat(0x10000)}\r\n`
    client.socket.write(chunk)
    assert.match(await until(() => client.heard), /^HTTP\/1.1 413/)
    client.socket.write(`${chunk.repeat(20)}0\r\n\r\nPOST /echo HTTP/1.1\r\nHost: localhost\r\n\r\n`)
    await until(() => client.heard.includes('HTTP/1.1 200'))
  })

  test('a filter refuses before the body is read', async (t) => {
    const refuse = () => Promise.reject(new InvocationException(401))
    const { port } = await host.serve(t, { schemas: [echoSchema], filters: [{ afterReceiveRequest: refuse }] })
    const client = startPost(t, port, 'Content-Length: 100')
    assert.match(await until(() => client.heard), /^HTTP\/1.1 401/)
  })

  test('a client that leaves halfway is an abort, not an error', async (t) => {
    const seen = []
    const watcher = {
      afterReceiveRequest: () => void seen.push('arrived'),
      beforeSendResponse: () => void seen.push('settled'),
      afterComplete: (_invocation, outcome) => void seen.push(outcome),
    }
    const { port, logger } = await host.serve(t, { schemas: [echoSchema], filters: [watcher] })
    const { socket } = startPost(t, port, 'Content-Length: 100')
    socket.write('half')
    await until(() => seen.length === 1)
    socket.resetAndDestroy()
    await until(() => seen.length === 3)
    assert.equal(seen.find((each) => typeof each === 'object').aborted, true)
    assert.deepEqual(logger.errors, [])
  })
})

test('microservice.yaml sets the limits, follows updates, and yields to code', async (t) => {
  const yaml = 'servicecomb:\n  uploads.maxSize: 300\n  rest.server: { maxFormFields: 2, maxFormAttributeSize: 3 }\n'
  const config = loadConfig(tempFile(t, 'microservice.yaml', yaml))
  const { request } = await hosts[1].serve(t, { schemas: [echoSchema], config, bodies: { maxFieldSize: 5 } })
  const post = () => request.post('/echo')
  await post()
    .type('text')
    .send('x'.repeat(301))
    .expect(413, /over 300 bytes/)
  await post()
    .attach('a', Buffer.alloc(301), 'a.bin')
    .expect(413, /over 300 bytes/)
  await post()
    .send('a=1&b=2&c=3')
    .expect(413, /over 2 fields/)
  await post().send('a=12345').expect(200)
  config.update({ 'servicecomb.uploads.maxSize': -1 })
  await post().type('text').send('x'.repeat(301)).expect(200)
  assert.throws(() => config.update({ 'servicecomb.uploads.maxSize': 0 }), /maxSize.*above 0/)
})

test('a mistake in the options stops the start', () => {
  for (const [bodies, message] of [
    [{ limt: 1 }, /bodies.limt is not an option. Did you mean "limit"/],
    [{ limit: '1000' }, /bodies.limit: expected a size/],
    [{ limit: Infinity }, /bodies.limit: expected a size/],
    [{ uploads: { maxFileSize: '0mb' } }, /bodies.uploads.maxFileSize: expected a size/],
  ]) {
    assert.throws(() => createChassis({ bodies }), { name: 'ConfigError', message })
  }
})
