import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { posix } from 'node:path'
import { test } from 'node:test'
import ts from 'typescript'
import manifest from '../../package.json'
import { filesIn, root } from '../support/project'

function importsOf(file: string) {
  const source = readFileSync(`${root}/${file}`, 'utf8')
  const typeOnly = new Set([...source.matchAll(/^(?:import|export) type [^;']*from '(.*)'/gm)].map(([, name]) => name))
  return ts.preProcessFile(source, true, true).importedFiles.map(({ fileName }) => ({
    file,
    target: fileName.startsWith('.') ? posix.join(posix.dirname(file), fileName) : fileName,
    isPackage: !fileName.startsWith('.'),
    isTypeOnly: typeOnly.has(fileName),
  }))
}

const importsUnder = (folder: string) => filesIn(folder, /\.[cm]?[jt]s$/).flatMap(importsOf)
const packageOf = (target: string) => /^(@[^/]+\/)?[^/]+/.exec(target)[0]
const conceptOf = (path: string) => path.split('/')[1]

function assertNone(imports, isWrong) {
  assert.ok(imports.length > 0)
  assert.deepEqual(
    imports.filter(isWrong).map(({ file, target }) => `${file} imports ${target}`),
    [],
  )
}

test('the core imports no web framework and no adapter', () => {
  assertNone(importsUnder('middleware'), ({ target, isPackage }) =>
    isPackage ? /koa|express|casbin|ioredis/.test(target) : !target.startsWith('middleware'),
  )
})

test('the pipeline imports no other concept, and the support code none at all', () => {
  assertNone(
    importsUnder('middleware/pipeline'),
    ({ target, isPackage }) => !isPackage && !/^middleware\/(pipeline|support)\//.test(target),
  )
  assertNone(
    importsUnder('middleware/support'),
    ({ target, isPackage }) => !isPackage && !target.startsWith('middleware/support/'),
  )
})

test('no two concepts need each other', () => {
  const needs = importsUnder('middleware').filter(
    ({ file, target, isPackage, isTypeOnly }) => !isPackage && !isTypeOnly && conceptOf(file) !== conceptOf(target),
  )
  const reaches = (from, to) => needs.some(({ file, target }) => conceptOf(file) === from && conceptOf(target) === to)
  assertNone(needs, ({ file, target }) => reaches(conceptOf(target), conceptOf(file)))
})

test('the source uses only declared packages, and each dependency is used', () => {
  const used = [...importsUnder('middleware'), ...importsUnder('adapters')].filter(
    ({ isPackage, target }) => isPackage && !isBuiltin(target),
  )
  assertNone(
    used,
    ({ target }) =>
      !(packageOf(target) in { ...manifest.dependencies, combware: true, 'prom-client': true, 'koa-body': true }),
  )
  // The hashing worker is given this one by its path.
  const names = new Set([...used.map(({ target }) => packageOf(target)), 'hash-wasm'])
  assert.deepEqual(
    Object.keys(manifest.dependencies).filter((name) => !names.has(name)),
    [],
  )
})

test("the example uses only the package's public names", () => {
  assertNone(importsUnder('example-app'), ({ target, isPackage }) => !isPackage && !target.startsWith('example-app'))
})
