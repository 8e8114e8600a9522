import assert from 'node:assert/strict'
import { test } from 'node:test'
import { ConfigError, createChassis } from 'combware'
import fc from 'fast-check'
import { forEachHost, hosts } from '../../support/hosts'
import { serveLogged } from '../../support/logged'
import { memoryLogger } from '../../support/memory-logger'
import { rawRequest } from '../../support/wire'

const seeded = (numRuns: number) => ({ seed: 20_251, numRuns })
const textOf = (pieces: string[], unit: fc.Arbitrary<string>) =>
  fc.array(fc.oneof(fc.constantFrom(...pieces), unit), { maxLength: 12 }).map((parts) => parts.join(''))

/** Takes the user's name from the context, where a client can put any text at all. */
const namedByClient = {
  afterReceiveRequest(invocation) {
    invocation.subject = { ...invocation.subject, principal: invocation.context.user }
  },
}
const asUser = (user: string) => ({
  'x-cse-context': JSON.stringify({ user }).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  ),
})

forEachHost((host) => {
  test("a client's line breaks, quotes and separators are escaped", async (t) => {
    const { port, next } = await serveLogged(t, host, '%u|%r|"%{User-Agent}i"', {}, { filters: [namedByClient] })
    await rawRequest(port, 'GET /a|b"c', { ...asUser('a b\r\n\x1b[0m\u2028é'), 'User-Agent': 'x" \\\t|y' })
    assert.equal(
      await next(),
      String.raw`a\x20b\x0d\x0a\x1b[0m\u2028\xe9|"GET /a\x7cb\x22c HTTP/1.1"|"x\x22 \x5c\x09|y"`,
    )
  })

  test('a long value is cut', async (t) => {
    const { request, next } = await serveLogged(t, host, '%U %s')
    await request.get(`/${'a'.repeat(5000)}`)
    assert.equal(await next(), `/${'a'.repeat(1020)}... 404`)
  })
})

test('any pattern either compiles to one line or is refused with a ConfigError', async (t) => {
  const pieces = ['%', '%{', '}', '}t', '}i', '}C', '}SCB-ctx', '|', "'", '"', 'cs-uri', '%r', '%h', '%t', 'yyyy', 'S']
  pieces.push('XXXX', 'UTC', 'GMT+8', 'de', '__proto__', 'constructor', '\n', '%{|', '%{||', '%{MMM|UTC|')
  const patterns = textOf(pieces, fc.string({ unit: 'binary', maxLength: 2 })).map((text) => `%m${text}`)
  const compiled = fc.sample(patterns, seeded(400)).filter((pattern) => {
    try {
      return createChassis({ accessLog: { pattern, write() {} }, logger: memoryLogger() })
    } catch (error) {
      assert.ok(error instanceof ConfigError, `${JSON.stringify(pattern)}: ${error}`)
      return false
    }
  })
  assert.ok(compiled.length > 150)
  for (const pattern of compiled.slice(0, 30)) {
    const { request, next } = await serveLogged(t, hosts[0], pattern)
    await request.get('/')
    assert.doesNotMatch(await next(), /[\r\n]|undefined|\[object/, JSON.stringify(pattern))
  }
})

test('whatever a client sends, a line keeps its fields and its bound', async (t) => {
  const serve = (pattern) => serveLogged(t, hosts[0], pattern, {}, { filters: [namedByClient] })
  const [combined, json] = [await serve('combined'), await serve('json')]
  const bytes = (min: number) =>
    fc.integer({ min, max: 255 }).map((code) => String.fromCharCode(code === 127 ? 47 : code))
  const awkward = ['"', '\\', '" "', '%0a', '?', '&a=', ']', '"'.repeat(600), 'a'.repeat(1019)]
  const target = textOf(awkward, bytes(33)).map((text) => `/${text.replace(/[^!-~]/g, '').slice(0, 3000)}`)
  const header = textOf([...awkward, '\t'], bytes(32)).map((text) => text.slice(0, 3000))
  const user = textOf(
    ['\n', '\r', ' ', '\0', '\ud800', '\u2028', '"', '\\'],
    fc.string({ unit: 'binary', maxLength: 3 }),
  )
  const field = String.raw`(?:[^"\\]|\\x[\da-f]{2}|\\u[\da-f]{4}){1,1024}`
  const shape = new RegExp(
    String.raw`^127\.0\.0\.1 - \S+ \[[^\]]+\] "GET (?=\S+ HTTP)${field} HTTP/1\.1" 40[04] \d+ "${field}" "${field}"$`,
  )

  const property = fc.asyncProperty(target, header, user, async (path, text, name) => {
    for (const { port } of [combined, json]) {
      await rawRequest(port, `GET ${path}`, { ...asUser(name), Referer: text, 'User-Agent': text })
    }
    const lines = [await combined.next(), await json.next()]
    for (const line of lines) assert.match(line, /^[ -~]{1,6000}$/)
    assert.match(lines[0], shape)
    const parsed = JSON.parse(lines[1])
    if (parsed.status === 404) assert.equal(parsed.user ?? '', name)
  })
  await fc.assert(property, seeded(150))
})
