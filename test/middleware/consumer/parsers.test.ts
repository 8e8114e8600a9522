import assert from 'node:assert/strict'
import { test } from 'node:test'
import { ConfigError, createChassis, localRegistry, reply } from 'combware'
import fc from 'fast-check'
import { caller } from '../../support/providers'

const runs = { seed: 20_260_101, numRuns: 1500 }
const textFrom = (...pieces: string[]) =>
  fc
    .array(fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary', maxLength: 2 })), { maxLength: 8 })
    .map((all) => all.join(''))
const urlText = textFrom(...'/ // . .. %2e %2F % ? # & = : ~ @ ; \\ { } {id} orders a \ud800 \r\n'.split(' '), ' ')

/** A handler answers with what would be sent, so no generated URL is ever called. */
const { client } = createChassis({
  consumer: { handlers: [{ name: 'dry run', handle: ({ service, path }) => reply(200, { service, path }) }] },
})

test('any cse:// URL is refused with a TypeError, or gives a service and a path that no reader changes', async () => {
  let accepted = 0
  const start = fc.constantFrom('cse://', 'cse://orders/', 'servicecomb://shop:orders/')
  const holds = async (prefix, rest, id) => {
    const result = await client
      .get(prefix + rest, { params: rest.includes('{id}') ? { id } : {} })
      .catch((error) => error)
    if (result instanceof Error) return assert.equal(result.name, 'TypeError')
    accepted++
    assert.match(result.service, /^([\w.-]+:)?[\w.-]+$/)
    assert.match(result.path, /^\/[!-~]*$/)
    const { pathname, hash } = new URL(`http://orders${result.path}`)
    assert.deepEqual([pathname, hash], [result.path.split('?')[0], ''])
  }
  await fc.assert(fc.asyncProperty(start, urlText, urlText, holds), runs)
  assert.ok(accepted > runs.numRuns / 3)
})

test('any template value comes back whole from its own segment, or is refused as a dot segment or empty', async () => {
  const holds = async (id) => {
    const call = client.get('cse://orders/a/{id}/b?q={id}', { params: { id } })
    if (/^$|^\.\.?(;|$)/.test(id)) return assert.rejects(call, TypeError)
    const { pathname, searchParams } = new URL(`http://orders${(await call).path}`)
    const wellFormed = id.toWellFormed()
    assert.deepEqual(pathname.split('/').map(decodeURIComponent), ['', 'a', wellFormed, 'b'])
    assert.deepEqual([...searchParams], [['q', wellFormed]])
  }
  await fc.assert(fc.asyncProperty(urlText, holds), runs)
})

test('any version rule is accepted or refused with a ConfigError', () => {
  const chassis = createChassis({})
  const holds = (version) => {
    try {
      chassis.reference({ service: 'orders', schemaId: 'a', version })
    } catch (error) {
      return assert.ok(error instanceof ConfigError)
    }
    assert.match(version.trim(), /^(latest|\d+(\.\d+){0,3}(\+|-\d+(\.\d+){0,3})?)$/)
  }
  fc.assert(fc.property(textFrom('0', '1', '1.2', '32767', '32768', '.', '+', '-', 'latest', ' '), holds), runs)
})

test('a version rule admits exactly the versions that compare so, part by part', async (t) => {
  const version = fc.array(fc.constantFrom(0, 1, 2, 10, 32_767), { minLength: 1, maxLength: 4 })
  const compare = (a, b) => [0, 1, 2, 3].map((at) => (a[at] ?? 0) - (b[at] ?? 0)).find((gap) => gap !== 0) ?? 0
  const serverListFilters = [{ filter: () => assert.fail('admitted') }]
  const holds = async (own, from, below) => {
    const registry = localRegistry({ orders: [{ endpoint: 'http://orders.invalid', version: own.join('.') }] })
    const { client } = caller(t, [], { registry, consumer: { serverListFilters } })
    const admits = (rule) =>
      client.get('cse://orders/', { version: rule }).catch(({ message }) => message === 'admitted')
    assert.equal(await admits(from.join('.')), compare(own, from) === 0)
    assert.equal(await admits(`${from.join('.')}+`), compare(own, from) >= 0)
    assert.equal(
      await admits(`${from.join('.')}-${below.join('.')}`),
      compare(own, from) >= 0 && compare(own, below) < 0,
    )
  }
  await fc.assert(fc.asyncProperty(version, version, version, holds), { ...runs, numRuns: 200 })
})
