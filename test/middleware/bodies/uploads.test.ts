import assert from 'node:assert/strict'
import { readdirSync, statSync } from 'node:fs'
import { request as httpRequest } from 'node:http'
import { join } from 'node:path'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { currentInvocation } from 'combware'
import fc from 'fast-check'
import { forEachHost } from '../../support/hosts'
import { echoSchema, schemaOf } from '../../support/schemas'
import { tempFile, tempFolder } from '../../support/temp-files'
import { until } from '../../support/wire'

// formidable's other parsers would claim a boundary with this word in it.
const type = 'multipart/form-data; boundary=json'
const part = (disposition, content, ...headers) =>
  [`--json\r\nContent-Disposition: form-data; ${disposition}`, ...headers, '', `${content}\r\n`].join('\r\n')
const file = (content, name = 'doc') => part(`name="${name}"; filename="a.txt"`, content, 'Content-Type: text/plain')
const whole = (...parts) => `${parts.join('')}--json--\r\n`

forEachHost((host) => {
  async function serve(t, { schema = echoSchema, uploads = {}, ...bodies } = {}) {
    const directory = tempFolder(t)
    const served = await host.serve(t, { schemas: [schema], bodies: { ...bodies, uploads: { directory, ...uploads } } })
    return {
      ...served,
      directory,
      post: (body) => served.request.post('/echo').set('Content-Type', type).send(Buffer.from(body)),
      emptied: () => until(() => readdirSync(directory).length === 0),
    }
  }

  test('fields and files arrive in order, and the files are removed afterwards', async (t) => {
    const { request, emptied } = await serve(t)
    const large = 'x'.repeat(3 * 2 ** 20)
    const { body } = await request
      .post('/echo')
      .field('tag', ['a', 'b'])
      .field('title', 'été')
      .attach('doc', Buffer.from(large), 'größe.txt')
      .attach('doc', Buffer.alloc(0), 'empty.txt')
    assert.deepEqual(body, {
      body: { tag: ['a', 'b'], title: 'été' },
      files: [
        { field: 'doc', filename: 'größe.txt', contentType: 'text/plain', size: large.length, text: large },
        { field: 'doc', filename: 'empty.txt', contentType: 'text/plain', size: 0, text: '' },
      ],
    })
    await emptied()
  })

  test('parts are read as Java, .NET and browsers mean them', async (t) => {
    const { post } = await serve(t)
    const body = whole(
      part('name="java"', 'é', 'Content-Type: text/plain; charset=UTF-8', 'Content-Transfer-Encoding: 8bit'),
      part('name="mail"', 'w6k=', 'Content-Transfer-Encoding: base64'),
      part('name="blank"; filename=""', '', 'Content-Type: application/octet-stream'),
      part("name=net; filename*=utf-8''%C3%A9.txt", 'hi'),
      part('name="__proto__"', 'x'),
      file('x', '__proto__'),
    )
    const files = [{ field: 'net', filename: 'é.txt', contentType: 'application/octet-stream', size: 2, text: 'hi' }]
    await post(body).expect(200, { body: { java: 'é', mail: 'é' }, files })
    await post(gzipSync(body))
      .set('Content-Encoding', 'gzip')
      .expect(200, { body: { java: 'é', mail: 'é' }, files })
  })

  test('a file is private, lies in the folder whatever its name, and goes after a failure', async (t) => {
    let seen
    function handle({ files: [{ path }] }) {
      seen = { folder: join(path, '..'), mode: statSync(path).mode & 0o777, path: currentInvocation().path }
      throw new Error('broken')
    }
    const { post, emptied, directory } = await serve(t, { schema: schemaOf({ 'POST /echo': handle }) })
    await post(whole(part('name="a"; filename="../../a.txt"', 'x'))).expect(500)
    assert.deepEqual(seen, { folder: directory, mode: 0o600, path: '/echo' })
    await emptied()
  })

  test('each limit gives 413 and leaves no file', async (t) => {
    const uploads = { limit: '8kb', maxFileSize: 100, maxFiles: 2 }
    const { post, emptied, url } = await serve(t, { limit: 30, maxFields: 2, maxFieldSize: 20, uploads })
    const field = (size) => part('name="a"', 'x'.repeat(size))
    for (const [parts, message] of [
      [[file('x'.repeat(101))], 'a file is over 100 bytes'],
      [[file('x'.repeat(9000))], 'the body is over 8192 bytes'],
      [[file('x'), file('x')], 'the body has over 2 files'],
      [[field(1), field(1), field(1)], 'the body has over 2 fields'],
      [[field(21)], 'a form field is over 20 bytes'],
      [[field(20), field(20)], 'the text of the fields is over 30 bytes'],
      [[part(`name="a"; ${'filename="'.repeat(300)}`, 'x')], "a part's header is over 2048 bytes"],
    ]) {
      await post(whole(file('first'), ...parts)).expect(413, { code: 'body_too_large', message })
    }
    const body = ReadableStream.from([Buffer.from(whole(file('x'.repeat(9000))))])
    const unannounced = await fetch(`${url}/echo`, {
      method: 'POST',
      body,
      duplex: 'half',
      headers: { 'content-type': type },
    })
    assert.equal((await unannounced.json()).message, 'the body is over 8192 bytes')
    await emptied()
  })

  test('a malformed body is 400 with its cause', async (t) => {
    const { post, emptied } = await serve(t)
    await post(file('cut')).expect(400, /ends before its last boundary/)
    await post('nothing of the kind').expect(400, /malformed/)
    await post(whole(part('x=1', 'x'))).expect(400, /has no name/)
    await post(whole(part('name="a"', 'x', 'Content-Transfer-Encoding: rot13'))).expect(400, /Transfer-Encoding/)
    await post(whole(file('x')))
      .set('Content-Type', 'multipart/form-data')
      .expect(400, /no multipart boundary/)
    await emptied()
  })

  test('no damage to a body hangs a request, fails the server or leaves a file', async (t) => {
    const { post, emptied, logger } = await serve(t)
    const sound = whole(part('name="a"', '1'), file('text'), file(''))
    const filler = fc.constantFrom('', '\r\n', '--json', '\r\n--json\r\n', '\r\n--json--', ':', '"', '\r\n\r\n')
    const property = fc.asyncProperty(fc.nat(sound.length), fc.nat(60), filler, async (at, length, insert) => {
      const { status } = await post(sound.slice(0, at) + insert + sound.slice(at + length))
      assert.ok(status === 200 || status === 400, `got ${status}`)
    })
    await fc.assert(property, { seed: 7, numRuns: 40 })
    await emptied()
    assert.deepEqual(logger.errors, [])
  })

  test('a client that leaves in mid-upload leaves no file and no error', async (t) => {
    const { url, directory, emptied, logger } = await serve(t)
    const upload = httpRequest(`${url}/echo`, { method: 'POST', headers: { 'Content-Type': type } })
    upload.on('error', () => {}).write(file('first') + file('x'.repeat(1000)))
    await until(() => readdirSync(directory).length === 2)
    upload.destroy()
    await emptied()
    assert.deepEqual(logger.errors, [])
  })

  test('a folder that cannot be written is a logged 500', async (t) => {
    const { post, logger } = await serve(t, { uploads: { directory: tempFile(t, 'not-a-folder', '') } })
    await post(whole(file('x'))).expect(500)
    assert.equal(logger.errors[0].err.code, 'EEXIST')
  })

  test('an operation that names its file fields takes no others', async (t) => {
    const schema = schemaOf({ 'POST /echo': { files: ['doc'], handle: ({ files }) => files.length } })
    const { post } = await serve(t, { schema })
    await post(whole(file('x'))).expect(200, '1')
    await post(whole(file('x', 'other'))).expect(400, /send files only as doc/)
  })
})
