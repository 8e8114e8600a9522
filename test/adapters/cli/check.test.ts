import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { tempFile } from '../../support/temp-files'
import { combware } from './combware'

describe('combware check', { concurrency: 2 }, () => {
  test('the warnings of a shiro.ini name their lines, and fail it only with --strict', async (t) => {
    const text = '[users]\nmira = hunter2, viewer\n[urls]\n/api/** = authc\n/api/docs = anon\n/tls = ssl\n'
    const file = tempFile(t, 'shiro.ini', text)
    const { code, out } = await combware(['check', file])
    assert.equal(code, 0)
    assert.match(out, /^warning: .*shiro\.ini:2: .*plain/m)
    assert.match(out, /^warning: .*shiro\.ini:5: "\/api\/docs = anon" can never match.*shiro\.ini:4/m)
    assert.match(out, /^warning: .*shiro\.ini:6: "ssl" asks for no login/m)
    assert.match(out, /shiro\.ini: ok, 3 URL rules, 3 warnings\n$/)
    assert.doesNotMatch(out, /hunter2/)
    assert.equal((await combware(['check', file, '--strict'])).code, 1)
  })

  test('an unknown filter is an error until it is named', async (t) => {
    const file = tempFile(t, 'rules.txt', '[urls]\n/a = authc, tenant[x]\n/b = office\n')
    const { code, out } = await combware(['check', file, '--type=ini'])
    assert.equal(code, 1)
    assert.match(out, /^error: .*rules\.txt:2: there is no filter "tenant".*\n.*add --filter tenant$/m)
    assert.equal((await combware(['check', file, '--type=ini', '--filter=tenant,office', '--strict'])).code, 0)
  })

  test('every file is checked, though an earlier one fails', async (t) => {
    const files = [
      tempFile(t, 'bad.properties', 'role.a = x\nusr.mira = secret\n'),
      'missing.yml',
      tempFile(t, 'bad.yaml', 'servicecomb:\n  a: 1\n b: 2\n'),
      tempFile(t, 'good.properties', 'role.a = x\n'),
    ]
    const { code, out } = await combware(['check', ...files])
    assert.equal(code, 1)
    assert.match(out, /^error: .*bad\.properties:2: /m)
    assert.match(out, /^error: .*missing\.yml: no such file/m)
    assert.match(out, /^error: .*bad\.yaml:3/m)
    assert.match(out, /good\.properties: ok, 0 warnings\n$/)
  })

  test('a microservice.yaml has its ignored keys named, and its handler chains resolved', async (t) => {
    const lines = [
      'servicecomb:',
      '  service.name: orders',
      '  registry.sc.address: http://127.0.0.1:1',
      '  rest.server.verticle-count: 8',
      '  handler.chain.Provider.default: qps-flowcontrol-provider,audit',
      '  handler.chain.Consumer.default: loadbalance,sign',
    ]
    const file = tempFile(t, 'microservice.yaml', lines.join('\n'))
    const refused = await combware(['check', file, '--handler=sign'])
    assert.equal(refused.code, 1)
    assert.match(refused.out, /^error: .*microservice\.yaml:5: .*no handler "audit".*\n.*add --handler audit$/m)
    const { code, out } = await combware(['check', file, '--handler=sign', '--handler=audit'])
    assert.equal(code, 0)
    const warning = `warning: ${file}:4: combware does not act on servicecomb.rest.server.verticle-count`
    assert.equal(out, `${warning}\n${file}: ok, 5 keys, 1 warning\n`)
  })
})
