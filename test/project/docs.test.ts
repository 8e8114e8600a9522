import assert from 'node:assert/strict'
import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'node:test'
import ts from 'typescript'
import { optionNames } from '../../middleware/chassis-options'
import { failureStatus } from '../../middleware/pipeline/failure-codes'
import { filesIn, root } from '../support/project'

const pages = ['README.md', 'CONTRIBUTING.md', ...filesIn('docs', /\.md$/)]
const read = (file: string) => readFileSync(join(root, file), 'utf8')

/** What a sample may use without declaring it. */
const given = `declare const app: any
declare const chassis: import('combware').Chassis
declare const server: import('node:http').Server`

test('every TypeScript sample compiles', () => {
  const samples = new Map([[join(root, 'docs/given.d.ts'), given]])
  for (const page of pages) {
    const text = read(page)
    for (const { 1: code, index } of text.matchAll(/^```ts\n(.*?)^```/gms)) {
      // Padded, so that an error names the line of the page.
      const padding = '\n'.repeat(text.slice(0, index).split('\n').length)
      samples.set(join(root, `${page}.${samples.size}.mts`), `${padding}${code}\nexport {}`)
    }
  }
  assert.ok(samples.size > 30)
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile)
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root)
  Object.assign(options, { noUnusedLocals: false, noUnusedParameters: false })
  const host = ts.createCompilerHost(options)
  host.readFile = (file) => samples.get(join(file)) ?? ts.sys.readFile(file)
  const program = ts.createProgram([...samples.keys()], options, host)
  const problems = [...samples.keys()]
    .map((file) => program.getSourceFile(file))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
  assert.equal(ts.formatDiagnostics(problems, host), '')
})

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = pages.flatMap((page) =>
    [
      ...read(page)
        .replace(/```.*?```|`.*?`/gs, '')
        .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
    ]
      .filter(([, path, anchor]) => {
        const file = path ? join(dirname(page), path) : page
        return !existsSync(join(root, file)) || (anchor && !anchorsOf(file).includes(anchor))
      })
      .map(([link]) => `${page}: ${link}`),
  )
  assert.deepEqual(broken, [])
})

test('the README lists every page', () => {
  assert.deepEqual(
    filesIn('docs', /\.md$/).filter((page) => !read('README.md').includes(`(${page})`)),
    [],
  )
})

test('the reference of failure codes agrees with the code, and each code is in use', () => {
  const rows = [...read('docs/failures.md').matchAll(/^\| `(\w+)` \| (\d{3}) \|/gm)]
  assert.deepEqual(Object.fromEntries(rows.map(([, code, status]) => [code, Number(status)])), failureStatus)
  const source = [...filesIn('middleware', /\.ts$/), ...filesIn('adapters', /\.ts$/)].map(read).join()
  assert.deepEqual(
    Object.keys(failureStatus).filter((code) => !source.includes(`'${code}'`)),
    [],
  )
})

test('the reference of options agrees with the code', () => {
  const rows = [
    ...read('docs/options.md')
      .split('\n## ')[0]
      .matchAll(/^\| `(\w+)` \|/gm),
  ]
  assert.deepEqual(rows.map(([, name]) => name).sort(), [...optionNames].sort())
})
