// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are placeholders of microservice.yaml
import assert from 'node:assert/strict'
import { dirname } from 'node:path'
import { test } from 'node:test'
import { pathToFileURL } from 'node:url'
import { inspect } from 'node:util'
import { ConfigError, createChassis, loadConfig } from 'combware'
import fc from 'fast-check'
import { memoryLogger } from '../../support/memory-logger'
import { tempFile, tempFolder } from '../../support/temp-files'
import { yamlConfig } from '../../support/yaml-config'

test('nested, dotted and mixed keys are the same, and a key may also prefix others', (t) => {
  const config = yamlConfig(t, 'a:\n  b.c: 1\n  b:\n    d: two\na.b: true\na.list: [x, 2, { y: 3 }]\nempty:\n')
  assert.deepEqual(['a.b.c', 'a.b.d', 'a.b', 'a.list', 'empty', 'constructor'].map(config.get), [
    1,
    'two',
    true,
    ['x', 2, { y: 3 }],
    undefined,
    undefined,
  ])
  assert.deepEqual(config.keysUnder('a.b'), ['c', 'd'])
})

test('cse. is read as servicecomb., and wins within one file', (t) => {
  const first = tempFile(t, 'a.yaml', 'cse.x: old\ncse.y: old\nservicecomb.x: new\n')
  const config = loadConfig(first, tempFile(t, 'b.yaml', 'servicecomb.y: later\n'))
  assert.deepEqual(['servicecomb.x', 'cse.x', 'servicecomb.y'].map(config.get), ['old', 'old', 'later'])
})

test('files merge by their order and then as given; lists are replaced; later documents win', (t) => {
  const config = loadConfig(
    tempFile(t, 'high.yaml', 'servicecomb-config-order: "10"\na: high\nlist: [3]\n'),
    tempFile(t, 'first.yaml', 'a: first\nb: first\nd: one\n---\nd: two\n'),
    pathToFileURL(tempFile(t, 'second.yaml', 'b: second\nlist: [1, 2]\n')),
    tempFile(t, 'low.yaml', 'cse-config-order: -1\nb: low\nc: low\n'),
  )
  assert.deepEqual(['a', 'b', 'c', 'd', 'list'].map(config.get), ['high', 'second', 'low', 'two', [3]])
})

test('a folder, or no path at all, finds microservice.yaml or .yml', (t) => {
  const folder = dirname(tempFile(t, 'microservice.yml', 'a: 1'))
  assert.equal(loadConfig(folder).get('a'), 1)
  t.mock.method(process, 'cwd', () => folder)
  assert.equal(loadConfig().get('a'), 1)
})

test('a missing file is refused, and no file or an empty one is warned of', (t) => {
  const folder = tempFolder(t)
  assert.throws(() => loadConfig(`${folder}/none.yaml`), /none\.yaml: no such file/)
  assert.throws(() => loadConfig(folder), /has no microservice\.yaml/)
  const logger = memoryLogger()
  createChassis({ logger, config: yamlConfig(t, '') })
  t.mock.method(process, 'cwd', () => folder)
  createChassis({ logger, config: loadConfig({ env: {} }) })
  assert.deepEqual(
    logger.warnings.map(({ message }) => message),
    ['these configuration files are empty', 'no microservice.yaml was found'],
  )
})

test('wrong arguments name the mend', () => {
  assert.throws(() => loadConfig(undefined), /expected paths/)
  assert.throws(() => loadConfig({ watch: 0 }), /loadConfig\.watch: .*false/)
  assert.throws(() => loadConfig({ wacth: true }), /Did you mean "watch"/)
  assert.throws(() => createChassis({ config: 'microservice.yaml' }), /config: loadConfig\(/)
})

test('files as Windows saves them give the same result', (t) => {
  const text = '# Café\nowner: Zoë\nblock: |\n  one\n  two\nport: 80\n'
  const crlf = text.replaceAll('\n', '\r\n')
  const utf16 = (content) => Buffer.from(content, 'utf16le')
  for (const bytes of [`\uFEFF${text}`, crlf, utf16(`\uFEFF${crlf}`), utf16(crlf), utf16(`\uFEFF${text}`).swap16()]) {
    assert.deepEqual(['owner', 'block', 'port'].map(yamlConfig(t, bytes).get), ['Zoë', 'one\ntwo\n', 80])
  }
})

test('another code page is harmless in a comment, and named in a value', (t) => {
  assert.equal(yamlConfig(t, Buffer.from('# Café\na: 1', 'latin1')).get('a'), 1)
  assert.throws(() => yamlConfig(t, Buffer.from('a: 1\nb: Café', 'latin1')), /yaml:2: this text is not UTF-8/)
})

test('typed reads go by spelling, so quotes change nothing and a version keeps its zero', (t) => {
  const config = yamlConfig(t, 'v: 1.10\nn: "30"\nbig: 30_000\nb: "False"\ny: yes\nl: " a, b ,"\nm: [a, 1.0]\n')
  assert.deepEqual([config.text('v'), config.number('n'), config.number('big')], ['1.10', 30, 30_000])
  assert.deepEqual([config.boolean('b'), config.boolean('y')], [false, true])
  assert.deepEqual([config.list('l'), config.list('m'), config.text('m')], [['a', 'b'], ['a', '1.0'], 'a,1.0'])
})

test('a value of the wrong type names file, line and key', (t) => {
  for (const value of ['30s', '1,000', '010', '0x10', '.inf', '1e999', '[1, 2]']) {
    assert.throws(() => yamlConfig(t, `\nn: ${value}`).number('n'), /yaml:2: n: expected a plain number/, value)
  }
  assert.throws(() => yamlConfig(t, 'b: ture').boolean('b'), /yaml:1: b: expected true or false/)
  assert.throws(() => yamlConfig(t, 'l: [{ a: 1 }]').list('l'), /yaml:1: l: expected a list of text/)
})

test('a broken file names its line and cause, and quotes no value', (t) => {
  const cases = [
    ['a:\n\tb: hunter2', /:2: a tab/],
    ['a: 1\nb: hunter2\nb: 2', /:3: "b" is already set at .*:2/],
    ['a: 1\nb: !hunter2', /:2: a value that starts with !/],
    ['a: 1\nb: *hunter2', /:2: this alias has no anchor/],
    ['a: 1\nb: @hunter2', /:2: a value cannot start/],
    ['a: 1\nb: "C:\\hunter2"', /:2: a backslash/],
    ['a: 1\nb: hunter2: x', /:2: .*needs quotes/],
    ['a: 1\nb:\u00A0hunter2\nc: 1', /:2: .*no-break space/],
    ['a:\n  b:\u00A0hunter2', /:2: .*no-break space/],
    ['a:\n\u00A0\u00A0b: hunter2', /:2: .*no-break space/],
    ['```yaml\na: hunter2\n```', /:1: this is a Markdown code fence/],
    ['password=hunter2', /:1: expected "key: value"/],
  ]
  for (const [text, expected] of cases) {
    assert.throws(
      () => yamlConfig(t, text),
      (error) => error instanceof ConfigError && expected.test(error.message) && !inspect(error).includes('hunter2'),
      text,
    )
  }
})

test('anchors and merge keys work', (t) => {
  const config = yamlConfig(t, 'base: &base { a: 1, b: 2 }\nown:\n  b: 3\n  <<: *base\ncopy: *base\n')
  assert.deepEqual(['own.a', 'own.b', 'copy.b'].map(config.get), [1, 3, 2])
})

test('bombs are refused', (t) => {
  const levels = (line) => Array.from({ length: 30 }, (_, at) => line(at + 1, at)).join('\n')
  const bombs = [
    `k0: &k0 [x]\n${levels((n, m) => `k${n}: &k${n} [*k${m}, *k${m}]`)}`,
    `k0: &k0 {}\n${levels((n, m) => `k${n}: &k${n} { a: *k${m}, b: *k${m} }`)}`,
    `k0: &k0 {}\n${levels((n, m) => `k${n}: &k${n} { <<: [*k${m}, *k${m}] }`)}`,
    `k0: x\n${levels((n, m) => `k${n}: \${k${m}}\${k${m}}`)}`,
    `k0: ${'x'.repeat(500_000)}\nwide: [${'"${k0}",'.repeat(5000)}]`,
    'a: &a { b: *a }',
    'a: &a [*a]',
    `a: ${'['.repeat(20_000)}`,
    `a: ${'x'.repeat(2 ** 20)}`,
  ]
  for (const bomb of bombs) assert.throws(() => yamlConfig(t, bomb), ConfigError, bomb.slice(0, 60))
})

test('keys named like Object members are only keys, and logging a config shows no value', (t) => {
  const config = yamlConfig(t, '__proto__: { polluted: hunter2 }\nlist: [{ __proto__: { polluted: 1 } }]')
  assert.equal(config.get('__proto__.polluted'), 'hunter2')
  assert.equal(config.get('list')[0].polluted, undefined)
  assert.doesNotMatch(inspect(config, { depth: 9 }), /hunter2/)
})

test('any text loads or throws a ConfigError', (t) => {
  const pieces = [
    'a',
    'cse.',
    ': ',
    '\n',
    '  ',
    '- ',
    '&x ',
    '*x',
    '<<',
    '[',
    ']',
    '{',
    '}',
    '${',
    '"',
    '? ',
    '---',
    '|',
    ',',
    '!!set ',
    '!!omap ',
    '!!binary ',
    '~',
  ]
  const loads = fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 16, size: 'max' }), (parts) => {
    try {
      const config = yamlConfig(t, parts.join(''))
      config.keys().map(config.get)
    } catch (error) {
      assert.ok(error instanceof ConfigError, error)
    }
  })
  fc.assert(loads, { seed: 4, numRuns: 400 })
})
