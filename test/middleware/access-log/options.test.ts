import assert from 'node:assert/strict'
import { join } from 'node:path'
import { test } from 'node:test'
import { createChassis, loadConfig } from 'combware'
import { hosts } from '../../support/hosts'
import { serveLogged } from '../../support/logged'
import { tempFile, tempFolder } from '../../support/temp-files'

const configOf = (t, lines: string) =>
  loadConfig(tempFile(t, 'microservice.yaml', `servicecomb.accesslog:\n${lines}`), { env: {} })
const isOn = (options) => createChassis(options).explain().entry.includes('access-log')

test('the log is off until it is asked for, and code wins over microservice.yaml', (t) => {
  assert.equal(isOn({}), false)
  assert.equal(isOn({ accessLog: true }), true)
  assert.equal(isOn({ config: configOf(t, '  enabled: true') }), true)
  assert.equal(isOn({ config: configOf(t, '  enabled: true'), accessLog: false }), false)
  assert.equal(isOn({ config: configOf(t, '  enabled: false'), accessLog: true }), true)
})

test('the pattern comes from microservice.yaml unless code gives one', async (t) => {
  for (const [log, line] of [
    [{}, '|GET|404'],
    ['%U', '/a'],
  ] as const) {
    const config = configOf(t, '  enabled: true\n  pattern: "|%m|%s"')
    const { request, next, logger } = await serveLogged(t, hosts[0], log, {}, { config })
    await request.get('/a')
    assert.equal(await next(), line)
    assert.deepEqual(logger.warnings, [])
  }
})

test('an unknown element prints as text, swallows nothing, and is warned of', async (t) => {
  const { request, next, logger } = await serveLogged(t, hosts[0], '%a 100%% %{x}z %{y}i xcs-methodx')
  await request.get('/').set('y', 'seen')
  assert.equal(await next(), '%a 100%% %{x}z seen xGETx')
  assert.deepEqual(logger.warnings[0].unknown, ['%a', '%{x}z'])
})

test('a mistake stops the start and names the mend', (t) => {
  for (const [accessLog, message] of [
    ['combined', /accessLog: give true, or options like \{ pattern/],
    [{ patern: '%h' }, /accessLog\.patern is not an option\. Did you mean "pattern"/],
    [{ pattern: 'combind' }, /accessLog\.pattern: there is no preset "combind"\. Did you mean "combined"/],
    [{ pattern: '%h\n%s' }, /line break/],
    [{ pattern: '%{yyyy|UTC}t' }, /%\{FORMAT\|ZONE\|LOCALE\}t/],
    [{ pattern: '%{yyyy|Mars/Olympus|}t' }, /"Mars\/Olympus" is not a time zone/],
    [{ pattern: '%{yyyy||en_US}t' }, /"en_US" is not a language tag/],
    [{ pattern: '%{yyyy-MM-ddTHH}t' }, /"T" means nothing.*'quotes'/],
    [{ pattern: "%{'T}t" }, /quote is left open/],
    [{ mask: 'pin' }, /accessLog\.mask: expected a list/],
    [{ file: tempFolder(t) }, /accessLog\.file: .* is a folder/],
    [{ file: join(tempFile(t, 'plain', ''), 'access.log') }, /plain is not a folder/],
  ] as const) {
    assert.throws(() => createChassis({ accessLog }), { name: 'ConfigError', message })
  }
})

test('a bad pattern in microservice.yaml is named with its line', (t) => {
  const config = configOf(t, '  enabled: true\n  pattern: "%{a|b}t"')
  assert.throws(() => createChassis({ config }), { name: 'ConfigError', message: /microservice\.yaml\D+3\b/ })
})

test("a pattern in another logger's syntax stops the start", () => {
  assert.throws(
    () => createChassis({ accessLog: { pattern: ':method :url' } }),
    /accessLog\.pattern: it has no element/,
  )
})
