import assert from 'node:assert/strict'
import { test } from 'node:test'
import { defineRpcSchema, localRegistry } from 'combware'
import { forEachHost } from '../../support/hosts'

const contents = '/scb/management/schema/contents'
const health = '/scb/management/health'
const schemas = [defineRpcSchema({ schemaId: 'stock', methods: { count: { handle: () => 1 } } })]
const registered = { schemas, registry: localRegistry() }

forEachHost((host) => {
  test('are not there without a registry', async (t) => {
    const { request } = await host.serve(t, { schemas })
    await request.post(contents).expect(404)
    await request.get(health).expect(404)
  })

  test("give a caller on this machine the user's contracts as OpenAPI 3", async (t) => {
    const { request } = await host.serve(t, registered)
    const { body } = await request.post(contents).expect(200)
    assert.deepEqual(Object.keys(body), ['stock'])
    assert.match(JSON.parse(body.stock).openapi, /^3\.0/)
    await request.get(health).expect(200, 'false')
  })

  test('show no contract to an address that is not listed, nor through a proxy that is not trusted', async (t) => {
    const elsewhere = await host.serve(t, { ...registered, instance: { contractReaders: ['192.0.2.0/24'] } })
    await elsewhere.request.post(contents).expect(403, /instance.contractReaders/)
    await elsewhere.request.post(contents).set('X-Forwarded-For', '192.0.2.1').expect(403)

    const { request } = await host.serve(t, registered)
    for (const name of ['X-Forwarded-For', 'X-Real-IP', 'Forwarded']) {
      await request.post(contents).set(name, '198.51.100.1').expect(403)
    }
  })

  test("behind a trusted proxy, the caller's own address counts", async (t) => {
    const instance = { contractReaders: ['192.0.2.0/24', 'loopback'] }
    const { request } = await host.serve(t, { ...registered, instance, trustProxy: ['loopback'] })
    await request.post(contents).set('X-Forwarded-For', '192.0.2.1').expect(200)
    await request.post(contents).set('X-Forwarded-For', '192.0.2.1, 198.51.100.1').expect(403)
  })

  test('with auth on, contracts need a login or a URL rule, and health needs none', async (t) => {
    const auth = { realms: [{ account: () => undefined }], jwt: { secret: 'a secret of more than thirty-two bytes' } }
    const closed = await host.serve(t, { ...registered, auth: { ...auth, urls: { '/**': 'authc' } } })
    await closed.request.get(health).expect(200)
    await (await host.serve(t, { ...registered, auth })).request.post(contents).expect(401)

    const opened = await host.serve(t, { ...registered, auth: { ...auth, urls: { [contents]: 'anon' } } })
    await opened.request.post(contents).expect(200)
    await opened.request.post(contents).set('X-Forwarded-For', '198.51.100.1').expect(403)
  })
})
