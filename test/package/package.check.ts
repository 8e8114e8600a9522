// `npm run test:package`: the packed package, as a stranger meets it in an empty folder. It needs the npm registry.
import assert from 'node:assert/strict'
import { spawn, spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { after, before, test } from 'node:test'
import { pathToFileURL } from 'node:url'
import supertest from 'supertest'
import manifest from '../../package.json'
import { root } from '../support/project'
import { freePort, until } from '../support/wire'
import { apiListing, listingFile } from './api-listing'

const scratch = mkdtempSync(join(tmpdir(), 'combware-package-'))
const tarball = join(scratch, `combware-${manifest.version}.tgz`)
const ownVariables = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(?!config_)|NODE_TEST|NODE_OPTIONS|TSX)/.test(name),
)
const env = { ...Object.fromEntries(ownVariables), JWT_SECRET: randomBytes(32).toString('hex') }
const tool = (name: string) => join(root, 'node_modules/.bin', name)
const readmeExample = /^```ts\n(.*?)^```/ms.exec(readFileSync(join(root, 'README.md'), 'utf8'))[1]
const subpaths = Object.keys(manifest.exports)
  .filter((key) => !key.endsWith('.json'))
  .map((key) => `combware${key.slice(1)}`)
let project: string

function run(cwd: string, command: string, ...args: string[]): string {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, env, encoding: 'utf8' })
  assert.equal(status, 0, `${command} ${args.join(' ')}\n${stdout}\n${stderr}`)
  return stdout
}

function install(name: string, ...packages: string[]): string {
  const folder = join(scratch, name)
  mkdirSync(folder)
  cpSync(join(__dirname, 'consumers'), folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), '{ "private": true }')
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages)
  return folder
}

/** Runs an app that listens on port 3000, on a free loopback port instead, and tries a viewer's route. */
async function assertGuards(t, cwd: string, file: string, source: string, ...paths: string[]) {
  const port = await freePort()
  writeFileSync(join(cwd, file), source.replace('listen(3000)', `listen(${port}, '127.0.0.1')`))
  const child = spawn(process.execPath, [file], { cwd, env, stdio: ['ignore', 'ignore', 'inherit'] })
  t.after(() => child.kill())
  const request = supertest(`http://127.0.0.1:${port}`)
  await until(() => request.get('/').catch(() => false))
  for (const path of paths) {
    await request.get(path).expect(401)
    for (const [username, status] of Object.entries({ ann: 200, bob: 403 })) {
      const { body } = await request.post('/auth/login').send({ username, password: `${username}-password` })
      await request.get(path).auth(body.access_token, { type: 'bearer' }).expect(status)
    }
  }
}

before(() => {
  run(root, 'npm', 'pack', '--pack-destination', scratch)
  project = install('express-user', tarball, 'express', '@types/express', '@types/passport', '@types/node@20')
})
after(() => rmSync(scratch, { recursive: true, force: true }))

test('an Express user gets no Koa, casbin, Redis or prom-client', () => {
  const installed = Object.keys(manifest.peerDependencies).filter((name) =>
    existsSync(join(project, 'node_modules', name)),
  )
  assert.deepEqual(installed, ['express'])
  assert.equal(existsSync(join(project, 'node_modules/@types/koa')), false)
})

test("the README's example runs as plain JavaScript, by import", (t) =>
  assertGuards(t, project, 'app.mjs', readmeExample, '/orders'))

test("the README's example runs by require", (t) => {
  const source = readmeExample.replace(/^import (.*?) from ('.*?')/gm, 'const $1 = require($2)')
  return assertGuards(t, project, 'app.cjs', source, '/orders')
})

test("the README's example runs from a git URL", (t) => {
  const folder = install('git-user', `git+${pathToFileURL(root)}`, 'express')
  return assertGuards(t, folder, 'app.mjs', readmeExample, '/orders')
})

test('every subpath gives the same things to import and to require', () => {
  const script = `
    for (const name of ${JSON.stringify(subpaths)}) import(name).then((imported) => {
      assert.ok(Object.keys(require(name)).length > 0)
      for (const [key, value] of Object.entries(require(name))) assert.equal(imported[key], value, key)
    })`
  run(project, process.execPath, '--no-experimental-require-module', '-e', script)
})

test("it works under Jest's CommonJS loader", () => {
  run(project, tool('jest'), '--rootDir', project, '--testMatch', '**/*.test.cjs', '--transform', '{}')
})

const settings = {
  'nodenext, as ESM': ['typed.mts', '--module', 'nodenext'],
  'nodenext, as CommonJS': ['typed.cts', '--module', 'nodenext'],
  bundler: ['typed.ts', '--module', 'esnext', '--moduleResolution', 'bundler'],
  'older CommonJS settings': [
    'typed.ts',
    '--module',
    'commonjs',
    '--moduleResolution',
    'node10',
    '--experimentalDecorators',
  ],
}
for (const [name, [file, ...flags]] of Object.entries(settings)) {
  test(`strict TypeScript compiles with ${name}, beside passport`, () => {
    cpSync(join(__dirname, 'consumers/typed.ts'), join(project, file))
    run(
      project,
      tool('tsc'),
      file,
      '--strict',
      '--noEmit',
      '--target',
      'es2020',
      '--lib',
      'es2020',
      '--esModuleInterop',
      ...flags,
    )
  })
}

test('rules declared through a second installed copy are enforced', (t) => {
  cpSync(join(project, 'node_modules/combware'), join(project, 'node_modules/combware-again'), { recursive: true })
  const source = readFileSync(join(project, 'two-copies.cjs'), 'utf8')
  return assertGuards(t, project, 'two-copies.cjs', source, '/orders', '/guarded')
})

test('a Koa app logs in without koa-body', (t) => {
  const source = readFileSync(join(project, 'koa-app.cjs'), 'utf8')
  return assertGuards(t, install('koa-user', tarball, 'koa'), 'koa-app.cjs', source, '/orders')
})

test('the command line is installed', () => {
  assert.match(run(project, 'npx', '--no', 'combware', 'check', 'shiro.ini'), /shiro\.ini/)
})

test('publint and attw find nothing', () => {
  run(root, tool('publint'), 'run', tarball, '--strict')
  run(root, tool('attw'), tarball)
})

test('api.txt lists the public API, which has no `any`; `npm run api` rewrites it', () => {
  const listing = apiListing()
  assert.equal(listing, readFileSync(listingFile, 'utf8'))
  assert.doesNotMatch(listing, /(?<!['"])\bany\b/)
})
