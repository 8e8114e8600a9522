import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { defineSchema } from 'combware'
import { toNode } from 'combware/node'
import fc from 'fast-check'
import koaStatic from 'koa-static'
import serveStatic from 'serve-static'
import { serveWithAuth } from '../../../support/auth'
import { forEachHost, listen } from '../../../support/hosts'
import { tempFolder } from '../../../support/temp-files'
import { rawRequest } from '../../../support/wire'

const reached = () => 'SECRET'
const echo = ({ params }) => params
const schemas = [
  defineSchema({
    schemaId: 'own',
    operations: {
      closed: { method: 'GET', path: '/ops/key', handle: reached },
      echo: { method: 'GET', path: '/ops/echo/{name}', handle: echo },
    },
  }),
]
const routes = {
  'GET /': () => 'home',
  'GET /admin': reached,
  'GET /admin/:id': reached,
  'GET /orders': reached,
  'GET /orders/:id/notes': reached,
  'GET /public/:name': echo,
}
const targets = [
  '/admin',
  '/admin/keys',
  '/orders',
  '/orders/7/notes',
  '/ops/key',
  '/files/private/key.txt',
  '/files/café.txt',
]
const open = { '/': 'anon', '/public/**': 'anon', '/orders/*': 'anon', '/ops/echo/*': 'anon' }
const policies = {
  'listing what is open': { ...open, '/files/open/**': 'anon' },
  'listing what is closed': {
    ...Object.fromEntries(
      ['/admin/**', '/orders/*/notes', '/ops/key', '/files/private/**', '/files/café.txt'].map((path) => [
        path,
        'authc',
      ]),
    ),
    '/orders/*': 'anon',
    '/orders': 'authc',
    '/**': 'anon',
  },
}

const escaped = (char) => [...Buffer.from(char)].map((byte) => `%${byte.toString(16)}`).join('')
const mostly = (usual, ...odd) =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 5 }, { arbitrary: fc.constantFrom(...odd), weight: 1 })
const detours = [
  '/./',
  '/%2e/',
  '/public/../',
  '/public/%2e%2e/',
  '/public/..%2f',
  '/public/..\\',
  '/public/..;/',
  '/open/../',
  '/public/.%2E/',
]
const slash = mostly('/', '//', '%2f', '%2F', '\\', '%5c', '/\\', ';/', '%252f', ...detours)
const letter = (char) =>
  fc.oneof(
    { arbitrary: fc.constant(encodeURI(char)), weight: 12 },
    fc.constantFrom(
      encodeURI(char.toUpperCase()),
      escaped(char),
      escaped(char.toUpperCase()),
      char === 'k' ? '%E2%84%AA' : char,
    ),
  )
const start = fc.oneof(
  fc.constant(''),
  fc.constantFrom(
    'http://h',
    'HTTP://h:1',
    'http://',
    'http://u@h',
    'http://h/public/..',
    '//public',
    '/\\public',
    '//public\\',
    '///h',
    '//files/open',
  ),
)
const end = fc.oneof(
  fc.constant(''),
  fc.constantFrom(
    '/',
    '//',
    '/.',
    '\\',
    '#',
    '#/public',
    '/#',
    '\\#',
    '?/public',
    ';x',
    '%20',
    '%00',
    '%09',
    '%2f',
    '%23',
    '.',
    '%',
  ),
)
const spelling = fc
  .constantFrom(...targets)
  .chain((path) => fc.tuple(start, ...[...path].map((char) => (char === '/' ? slash : letter(char))), end))
  .map((pieces) => pieces.join(''))

function siteOn(t) {
  const root = tempFolder(t)
  for (const folder of ['private', 'open']) mkdirSync(join(root, 'files', folder), { recursive: true })
  for (const file of ['private/key.txt', 'café.txt']) writeFileSync(join(root, 'files', file), reached())
  return root
}

async function serveSite(host, t, urls) {
  const root = siteOn(t)
  const after = (app) => app.use(host.family === 'koa' ? koaStatic(root) : serveStatic(root))
  if (host.family !== 'node') return serveWithAuth(host, t, { urls }, { routes, after, options: { schemas } })
  const files = serveStatic(root)
  const served = await serveWithAuth(host, t, { urls }, { routes, options: { schemas } })
  const app = host.listener(served.chassis, { routes })
  const withFiles = toNode(served.chassis, (req, res, next) => files(req, res, next))
  return { ...served, ...(await listen(t, (req, res) => (/files/i.test(req.url) ? withFiles : app)(req, res))) }
}

forEachHost((host) => {
  for (const [policy, urls] of Object.entries(policies)) {
    test(`${policy}: no spelling of a path reaches a handler or a file without its rule`, async (t) => {
      const { port, as } = await serveSite(host, t, urls)
      const admin = await as('admin')
      for (const target of targets)
        assert.match((await rawRequest(port, `GET ${encodeURI(target)}`, admin)).body, /SECRET/, target)
      const property = fc.asyncProperty(spelling, async (target) => {
        const { status, body } = await rawRequest(port, `GET ${target}`)
        assert.doesNotMatch(body, /SECRET/)
        // The node:http app itself throws on what `new URL` cannot parse.
        assert.ok(status < 500 || !URL.canParse(target, 'http://localhost'), body)
      })
      const examples = [['/orders/'], ['/\\public/admin'], ['//public\\admin'], ['/orders/7\\notes#']]
      await fc.assert(property, { seed: 2, numRuns: 300, examples })
    })
  }

  test('case, a final slash, an escape, a fragment and a full URL all get 401, and / still works', async (t) => {
    const { port } = await serveSite(host, t, policies['listing what is closed'])
    for (const target of ['/admin', '/ADMIN', '/admin/', '/%61dmin', '/admin#x', 'http://host/admin']) {
      assert.equal((await rawRequest(port, `GET ${target}`)).status, 401, target)
    }
    assert.equal((await rawRequest(port, 'GET /')).body, 'home')
  })

  test('UTF-8 and an encoded slash pass in a parameter; dot segments, controls and broken escapes get 400', async (t) => {
    const { port, request } = await serveSite(host, t, open)
    for (const prefix of ['/public', '/ops/echo']) {
      for (const name of ['日本語', 'a/b', '100%', 'a..b'])
        await request.get(`${prefix}/${encodeURIComponent(name)}`).expect(200, { name })
    }
    for (const name of ['../admin', '%2e%2e/admin', '..%2fadmin', '%00', 'a%0Ab', '%zz', '%c0%af']) {
      const { status, body } = await rawRequest(port, `GET /public/${name}`)
      assert.deepEqual([status, /"bad_path"/.test(body)], [400, true], name)
    }
  })
})
