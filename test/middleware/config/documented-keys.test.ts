import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import { createChassis, defineSchema } from 'combware'
import { serviceCenter } from 'combware/service-center'
import { ChassisSettings } from '../../../middleware/config/chassis-settings'
import { memoryLogger } from '../../support/memory-logger'
import { root } from '../../support/project'
import { yamlConfig } from '../../support/yaml-config'

const page = readFileSync(`${root}/docs/configuration.md`, 'utf8')

/** The keys that make a chassis read others. Every name of a user's choosing is `x`. */
const everythingOn = `
servicecomb:
  service: { name: x, properties.x: 1 }
  instance.properties.x: 1
  metrics.endpoint.enabled: true
  executor.default.group: 1
  invocation.timeout.check.enabled: true
  flowcontrol: { Provider.qps: &qps { limit.x: 1, global.limit: 1 }, Consumer.qps: *qps }
  handler.chain.Consumer.service.x: loadbalance
  references.version-rule.x: latest
  loadbalance.x.transactionControl.options.x: 1
  http.dispatcher.edge: { url.mappings.x: &mapping { path: /, microserviceName: x }, http.mappings.x: *mapping }
  registry.sc.address: http://127.0.0.1:30100
  credentials: { rbac.enabled: true, account: { name: x, password: x } }
`

/** Whether each key that a chassis asks for is live. The chassis is never started. */
function keysThatAreRead(t): Map<string, boolean> {
  const finished = t.mock.method(ChassisSettings.prototype, 'warnOfUnreadKeys')
  const schemas = [defineSchema({ schemaId: 'x', operations: { x: { method: 'GET', path: '/', handle() {} } } })]
  createChassis({ config: yamlConfig(t, everythingOn), schemas, registry: serviceCenter(), logger: memoryLogger() })
  const { readOnce, readLive } = finished.mock.calls[0].this
  return new Map([...readOnce.keys(), ...readLive.keys()].map((key) => [key, readLive.has(key)]))
}

function documentedKeys() {
  const quoted = (cell: string) => [...cell.matchAll(/`(.+?)`/g)].map(([, text]) => text)
  const rows = page.slice(page.indexOf('\n## Keys')).match(/^\| `.*/gm)
  return rows.flatMap((row) => {
    const [, prefixes, names, , live] = row.split('|')
    const keys = quoted(prefixes).flatMap((prefix) => quoted(names).map((name) => `servicecomb.${prefix}${name}`))
    return keys.map((key) => ({ key, shape: shapeOf(key), isLive: live.trim() === 'yes' }))
  })
}

function shapeOf(key: string): RegExp {
  const source = key
    .replaceAll('.', '\\.')
    .replaceAll('[', '(?:')
    .replaceAll(']', ')?')
    // combware's own routes are schemas too.
    .replace(/<(?:schema|operation)>/g, '[\\w-]+')
    .replace(/<\w+>/g, 'x')
  return new RegExp(`^${source}$`)
}

test('the docs list the keys that a chassis reads, no others, and say which are live', (t) => {
  const [read, documented] = [[...keysThatAreRead(t)], documentedKeys()]
  const describes = ({ shape, isLive }, [key, isReadLive]) => shape.test(key) && isLive === isReadLive
  const isListed = (entry) =>
    entry[0].startsWith('servicecomb.')
      ? documented.some((row) => describes(row, entry))
      : page.includes(`\`${entry[0]}\``)
  assert.deepEqual(
    {
      notDocumented: read.filter((entry) => !isListed(entry)),
      notRead: documented.filter((row) => !read.some((entry) => describes(row, entry))).map(({ key }) => key),
    },
    { notDocumented: [], notRead: [] },
  )
})
