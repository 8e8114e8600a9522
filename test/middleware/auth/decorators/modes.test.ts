import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { promisify } from 'node:util'
import { buildSync, transformSync } from 'esbuild'
import ts from 'typescript'
import { tempFile } from '../../../support/temp-files'

const root = join(__dirname, '../../../..')
const sample = join(__dirname, 'sample.ts')
const [viewers, clerks, users] = ['viewer both', 'clerk both', 'viewer clerk both']
const everyone = `nobody ${users}`

const expected = (isLegacy: boolean) => ({
  name: 'Orders true',
  'class rule': viewers,
  'class rule, detached': viewers,
  'class rule, static': viewers,
  'class rule, arrow field': viewers,
  'method replaces class': clerks,
  'method replaces class, detached': clerks,
  'kinds add up': 'both',
  'kinds add up, detached': 'both',
  public: everyone,
  'under a foreign decorator': clerks,
  'override keeps class rule': viewers,
  'override keeps method rule': clerks,
  'override keeps hidden rule': clerks,
  'new method of a subclass': viewers,
  'subclass replaces class': clerks,
  'subclass replaces class, detached': 'both',
  'override replaces method': viewers,
  'override ends public': clerks,
  static: clerks,
  'static, detached': clerks,
  'list means all': 'both',
  'list with or': users,
  stacked: 'both',
  authentication: users,
  user: users,
  guest: 'nobody',
  undecorated: everyone,
  // A legacy method decorator gets no chance to see such a subclass. The manual names this limit.
  'override with no class decorator': isLegacy ? everyone : clerks,
  'override under a public class': clerks,
  'subclass replaces class, static': clerks,
  'two rules on one class': 'both',
  'two rules on one class, static': 'both',
  'orders/plain': viewers,
  'orders/replaced': clerks,
  'orders/added': 'both',
  'orders/open': everyone,
  'service/guest': 'nobody',
  'service/inherited': clerks,
})

function load(code: string, resolve = require) {
  const module = { exports: {} }
  new Function('require', 'module', 'exports', code)(resolve, module, module.exports)
  return module.exports
}

function byEsbuild(experimentalDecorators: boolean) {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators } }
  return transformSync(readFileSync(sample, 'utf8'), { loader: 'ts', format: 'cjs', target: 'node20', tsconfigRaw })
    .code
}

function byTsc(experimentalDecorators: boolean) {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile)
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root)
  const program = ts.createProgram([sample], { ...options, noEmit: false, experimentalDecorators })
  const source = program.getSourceFile(sample)
  const problems = program
    .getSemanticDiagnostics(source)
    .map((each) => ts.flattenDiagnosticMessageText(each.messageText, '\n'))
  assert.deepEqual(problems, [])
  let code = ''
  program.emit(source, (_name, text) => {
    code = text
  })
  return code
}

async function runByTsx(t, experimentalDecorators: boolean) {
  const config = {
    extends: join(root, 'tsconfig.json'),
    compilerOptions: { experimentalDecorators },
    include: [sample],
  }
  const env = { ...process.env, TSX_TSCONFIG_PATH: tempFile(t, 'tsconfig.json', JSON.stringify(config)) }
  const script = 'require(process.argv[1]).observe().then((seen) => console.log(JSON.stringify(seen)))'
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', '-e', script, sample], {
    env,
    cwd: root,
  })
  return JSON.parse(stdout)
}

for (const [mode, isLegacy] of Object.entries({ standard: false, legacy: true })) {
  test(`${mode} decorators type-check and decide under tsc`, async () => {
    assert.deepEqual(await load(byTsc(isLegacy)).observe(), expected(isLegacy))
  })

  test(`${mode} decorators decide under esbuild`, async () => {
    assert.deepEqual(await load(byEsbuild(isLegacy)).observe(), expected(isLegacy))
  })

  test(`${mode} decorators decide under tsx`, async (t) => {
    assert.deepEqual(await runByTsx(t, isLegacy), expected(isLegacy))
  })

  test(`${mode} decorators of a second installed copy are enforced`, async () => {
    const entryPoints = [join(root, 'middleware/auth/decorators/decorators.ts')]
    const bundle = buildSync({ entryPoints, bundle: true, platform: 'node', packages: 'external', write: false })
    const mixed = { ...require('combware'), ...load(bundle.outputFiles[0].text) }
    assert.notEqual(mixed.RequiresRoles, require('combware').RequiresRoles)
    const { observe } = load(byEsbuild(isLegacy), (name) => (name === 'combware' ? mixed : require(name)))
    assert.deepEqual(await observe(), expected(isLegacy))
  })
}
