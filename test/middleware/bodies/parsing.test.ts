import assert from 'node:assert/strict'
import { test } from 'node:test'
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib'
import { forEachHost } from '../../support/hosts'
import { echoSchema, schemaOf } from '../../support/schemas'

const json = 'application/json'
const form = 'application/x-www-form-urlencoded'

forEachHost((host) => {
  async function echo(t, bodies = {}) {
    const { url, logger } = await host.serve(t, { schemas: [echoSchema], bodies })
    t.after(() => assert.deepEqual(logger.errors, []))
    return async (type, body, headers = {}) => {
      const init = {
        method: 'POST',
        body,
        duplex: 'half',
        headers: { ...(type && { 'content-type': type }), ...headers },
      }
      const response = await fetch(`${url}/echo`, init)
      return { status: response.status, ...(await response.json()) }
    }
  }
  const chunked = (...pieces) => ReadableStream.from(pieces.map((piece) => Buffer.from(piece)))

  test('any JSON value, a form and text are parsed', async (t) => {
    const post = await echo(t)
    for (const value of [{ a: [1, 'é'] }, [1], 'bare', 0, null, false]) {
      assert.deepEqual(await post(json, JSON.stringify(value)), { status: 200, body: value })
    }
    assert.deepEqual((await post('application/merge-patch+json; charset=UTF-8', '\ufeff{"a":1}')).body, { a: 1 })
    assert.deepEqual((await post(json, chunked('{"a"', ':1}'))).body, { a: 1 })
    assert.deepEqual((await post(form, 'a=1&a=2&b=x+%C3%A9&c')).body, { a: ['1', '2'], b: 'x é', c: '' })
    assert.equal((await post('text/csv', 'a,é')).body, 'a,é')
  })

  test('a form is flat, and loses no field', async (t) => {
    const post = await echo(t)
    const fields = { 'a[b]': '1', 'c.d': '2', constructor: '3' }
    assert.deepEqual((await post(form, new URLSearchParams(fields).toString())).body, fields)
    assert.deepEqual((await post(form, 'n=1&'.repeat(50))).body, { n: Array(50).fill('1') })
  })

  test('an empty body is no body', async (t) => {
    const post = await echo(t)
    for (const type of [json, undefined]) {
      assert.deepEqual(await post(type, undefined), { status: 200 })
      assert.deepEqual(await post(type, chunked()), { status: 200 })
    }
  })

  test('other charsets are decoded, and bytes that fit none are refused', async (t) => {
    const post = await echo(t)
    assert.equal((await post('text/plain; charset=ISO-8859-1', Buffer.from('é', 'latin1'))).body, 'é')
    assert.equal((await post(`${json}; charset="utf-16le"`, Buffer.from('"é"', 'utf16le'))).body, 'é')
    assert.deepEqual((await post(`${form}; charset=ISO-8859-1`, 'a=%E9')).body, { a: 'é' })
    assert.equal((await post(json, Buffer.from('"é"', 'latin1'))).message, 'the body is not valid utf-8 text')
    assert.equal((await post(`${json}; charset=klingon`, '{}')).status, 415)
  })

  test('malformed JSON is 400, with the cause and without the content', async (t) => {
    const post = await echo(t)
    for (const [body, cause] of [
      ['{"password":"hunter2",}', 'it breaks at position 22'],
      ['{"password":hunter2}', 'there is an unexpected character'],
      ['[1,', 'it ends too early'],
    ]) {
      const message = `the body is not valid JSON: ${cause}`
      assert.deepEqual(await post(json, body), { status: 400, code: 'bad_body', message })
    }
  })

  test('a type or a coding without a parser is 415', async (t) => {
    const post = await echo(t)
    for (const type of ['application/xml', 'not a type', undefined]) {
      assert.equal((await post(type, Buffer.from('<a/>'))).code, 'unsupported_media_type')
    }
    assert.equal((await post(undefined, chunked('{}'))).status, 415)
    assert.equal((await post(json, '{}', { 'content-encoding': 'compress' })).status, 415)
  })

  test('__proto__ is dropped wherever it stands', async (t) => {
    const post = await echo(t)
    const poisoned = '{"__proto__":{"admin":true},"a":[{"\\u005f_proto__":{"admin":true},"b":1}]}'
    assert.deepEqual((await post(json, poisoned)).body, { a: [{ b: 1 }] })
    assert.deepEqual((await post(form, '__proto__=x&__proto__=y&a=1')).body, { a: '1' })
    assert.equal(Reflect.get({}, 'admin'), undefined)
  })

  test('compressed bodies are read, and the limit holds for what they become', async (t) => {
    const post = await echo(t, { limit: '1kb' })
    for (const [coding, compress] of Object.entries({ gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync })) {
      const headers = { 'content-encoding': coding }
      assert.deepEqual((await post(json, compress('{"a":1}'), headers)).body, { a: 1 })
      assert.equal((await post(json, compress(`"${'x'.repeat(200_000)}"`), headers)).status, 413)
      assert.equal((await post(json, '{"a":1}', headers)).message, `the body is not valid ${coding} data`)
    }
  })

  test('a body may be 1 MB and no more, whether or not it announces its length', async (t) => {
    const post = await echo(t)
    const full = 'x'.repeat(2 ** 20)
    assert.equal((await post('text/plain', full)).body.length, full.length)
    const refusal = { status: 413, code: 'body_too_large', message: 'the body is over 1048576 bytes' }
    assert.deepEqual(await post('text/plain', `${full}x`), refusal)
    assert.deepEqual(await post('text/plain', chunked(full, 'x')), refusal)
  })

  test('form fields are limited in number and size', async (t) => {
    const post = await echo(t, { maxFields: 2, maxFieldSize: 4 })
    assert.equal((await post(form, 'a=1234&b=2')).status, 200)
    assert.equal((await post(form, 'a=1&b=2&c=3')).message, 'the body has over 2 fields')
    assert.equal((await post(form, 'a=12345')).message, 'a form field is over 4 bytes')
  })

  test('an operation gets the exact bytes as well as the value', async (t) => {
    const schema = schemaOf({ 'POST /hook': async ({ body, readRawBody }) => [body, String(await readRawBody())] })
    const { request } = await host.serve(t, { schemas: [schema] })
    await request
      .post('/hook')
      .type('json')
      .send('{ "a" : 1 }')
      .expect(200, [{ a: 1 }, '{ "a" : 1 }'])
  })

  test('consumes narrows the types, and leaves those without a parser to the operation', async (t) => {
    const handle = async ({ req }) => String(Buffer.concat(await req.toArray()))
    const { request } = await host.serve(t, { schemas: [schemaOf({ 'PUT /photo': { consumes: 'image/*', handle } })] })
    await request.put('/photo').type('image/png').send(Buffer.from('pixels')).expect(200, '"pixels"')
    await request
      .put('/photo')
      .send({})
      .expect(415, { code: 'unsupported_media_type', message: 'send the body as image/*' })
  })
})
