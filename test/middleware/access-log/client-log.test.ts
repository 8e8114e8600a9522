import assert from 'node:assert/strict'
import { readFileSync, renameSync } from 'node:fs'
import { test } from 'node:test'
import { createChassis, loadConfig, localRegistry } from 'combware'
import { listen } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { tempFile } from '../../support/temp-files'

async function callerOf(t, accessLog, options = {}) {
  const { url, port } = await listen(t, (req, res) =>
    req.url === '/cut' ? res.destroy() : res.setHeader('X-Cache', 'hit').end('found'),
  )
  const registry = localRegistry({ orders: [url] })
  const chassis = createChassis({ ...options, registry, consumer: { accessLog }, logger: memoryLogger() })
  t.after(() => chassis.stop())
  await chassis.start()
  return { chassis, client: chassis.client, port }
}

test("a call's default line is ServiceComb's, and one without an answer shows no status", async (t) => {
  const lines = []
  const { client, port } = await callerOf(t, { write: (line) => lines.push(line) })
  await client.get('cse://orders/orders/7')
  await assert.rejects(client.post('cse://orders/cut'))
  assert.equal(lines.length, 2)
  assert.match(lines[0], new RegExp(`^127.0.0.1:${port} rest - - \\w{3}, .+ "GET /orders/7 HTTP/1.1" 200 \\d+$`))
  assert.match(lines[1], /"POST \/cut HTTP\/1\.1" - \d+$/)
})

test("a call's line takes its pattern from microservice.yaml, and is masked like a request's", async (t) => {
  const pattern = 'cs-uri %R %{authorization}i %{x-shop}i %{X-Cache}o %B'
  const yaml = `servicecomb.accesslog.request.pattern: "${pattern}"`
  const config = loadConfig(tempFile(t, 'microservice.yaml', yaml), { env: {} })
  const lines = []
  const { client } = await callerOf(t, { write: (line) => lines.push(line) }, { config })
  await client.get('cse://orders/reset/{token}', {
    params: { token: 's3' },
    query: { password: 's3', page: 2 },
    headers: { Authorization: 'Bearer s3', 'X-Shop': 'north' },
  })
  assert.deepEqual(lines, ['/reset/***?password=***&page=2 /reset/{token} *** north hit 5'])
})

test('reopen covers the log of calls', async (t) => {
  const file = tempFile(t, 'request.log', '')
  const { chassis, client } = await callerOf(t, { pattern: '%U', file })
  await client.get('cse://orders/old')
  renameSync(file, `${file}.1`)
  await chassis.accessLog.reopen()
  await client.get('cse://orders/new')
  await chassis.stop()
  assert.deepEqual([readFileSync(`${file}.1`, 'utf8'), readFileSync(file, 'utf8')], ['/old\n', '/new\n'])
})
