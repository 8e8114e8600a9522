import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs, { existsSync, mkdirSync, readFileSync, renameSync, rmdirSync } from 'node:fs'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { test } from 'node:test'
import { createChassis } from 'combware'
import { forEachHost, hosts } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { tempFile, tempFolder } from '../../support/temp-files'
import { until } from '../../support/wire'

const routes = { 'GET /:name': () => 'ok' }
const read = (file: string) => readFileSync(file, 'utf8')

/** `visit` resolves once the request's line has been handed to the file's writer. */
async function serveToFile(t, file: string, pattern = '%U') {
  let count = 0
  const served = await hosts[0].serve(t, { accessLog: { pattern, file, write: () => count++ } }, { routes })
  const visit = async (path: string) => {
    const before = count
    await served.request.get(path)
    await until(() => count > before)
  }
  return { ...served, visit }
}

/** Makes every background write fail, until the result is called. */
function fillDisk(t) {
  const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' })
  const { mock } = t.mock.method(fs, 'write', (_fd, _data, done) => setImmediate(done, full))
  return () => mock.restore()
}

function runApp(...args: string[]) {
  const child = spawn(process.execPath, ['--import', 'tsx', join(__dirname, 'logging-app.ts'), ...args])
  return { stdout: child.stdout, stderr: text(child.stderr), exit: once(child, 'close') }
}

test('lines reach the file by themselves, after what it held', async (t) => {
  const file = tempFile(t, 'access.log', 'earlier\n')
  const { visit } = await serveToFile(t, file)
  await visit('/a')
  await until(() => read(file) === 'earlier\n/a\n')
})

test('the file and its folders are made at the start, and a stop completes it', async (t) => {
  const file = join(tempFolder(t), 'logs', 'access.log')
  const { visit, chassis } = await serveToFile(t, file)
  assert.equal(existsSync(file), false)
  await chassis.start()
  assert.equal(read(file), '')
  await visit('/a')
  await chassis.stop()
  assert.equal(read(file), '/a\n')
})

test('a request that comes after the stop still gets its line', async (t) => {
  const file = tempFile(t, 'access.log', '')
  const { visit, chassis } = await serveToFile(t, file)
  await chassis.start()
  const listeners = process.listenerCount('exit')
  await chassis.stop()
  await visit('/late')
  await until(() => read(file) === '/late\n' && process.listenerCount('exit') === listeners - 1)
})

test('after a rotation, reopen completes the old file and starts a new one', async (t) => {
  const file = tempFile(t, 'access.log', '')
  const { visit, chassis } = await serveToFile(t, file)
  await visit('/old')
  renameSync(file, `${file}.1`)
  await chassis.accessLog.reopen()
  assert.equal(read(`${file}.1`), '/old\n')
  await visit('/new')
  await chassis.stop()
  assert.equal(read(file), '/new\n')
})

test('a reopen that fails is reported and keeps the old file', async (t) => {
  const file = tempFile(t, 'access.log', '')
  const { visit, chassis, logger } = await serveToFile(t, file)
  await chassis.start()
  renameSync(file, `${file}.1`)
  mkdirSync(file)
  await chassis.accessLog.reopen()
  await visit('/a')
  await chassis.stop()
  assert.equal(read(`${file}.1`), '/a\n')
  assert.equal(logger.errors.length, 1)
})

test('a file that cannot be opened fails no request, and is tried again', async (t) => {
  const file = join(tempFolder(t), 'access.log')
  const { request, visit, chassis, logger } = await serveToFile(t, file)
  mkdirSync(file)
  await request.get('/a').expect(200)
  assert.equal(logger.errors.length, 1)
  rmdirSync(file)
  await until(() => visit('/b').then(() => existsSync(file)))
  await chassis.stop()
  assert.match(read(file), /\/b\n$/)
})

test('a full disk fails no request and is reported once; the backlog is bounded and written later', async (t) => {
  const file = tempFile(t, 'access.log', '')
  const { request, visit, chassis, logger } = await serveToFile(t, file, `%U ${'.'.repeat(1_000_000)}`)
  const makeRoom = fillDisk(t)
  for (let at = 0; at < 12; at++) await request.get(`/${at}`).expect(200)
  await until(() => logger.errors.length > 0)
  makeRoom()
  await until(() => visit('/again').then(() => read(file).includes('/again')))
  await chassis.stop()
  const paths = new Set(read(file).match(/^\S+/gm))
  assert.deepEqual([...paths].slice(0, 8), ['/0', '/1', '/2', '/3', '/4', '/5', '/6', '/7'])
  assert.equal(paths.has('/9'), false)
  assert.deepEqual(
    logger.errors.map(({ err }) => err.code),
    ['ENOSPC'],
  )
})

test('a stop ends although the disk is still full', async (t) => {
  const { visit, chassis, logger } = await serveToFile(t, tempFile(t, 'access.log', ''))
  fillDisk(t)
  await visit('/a')
  await chassis.stop()
  assert.match(logger.errors[0].message, /accessLog: lines cannot be written/)
})

test('a stop gives up on a destination that has stalled', async (t) => {
  const { visit, chassis, logger } = await serveToFile(t, tempFile(t, 'access.log', ''))
  t.mock.method(fs, 'write', () => {})
  await visit('/a')
  await chassis.stop()
  assert.match(logger.errors[0].err.message, /stalled/)
})

forEachHost((host) => {
  test('a write function that throws or rejects fails no request, and is reported once a minute', async (t) => {
    t.mock.timers.enable({ apis: ['Date'] })
    const write = t.mock.fn((line) => (line === '/throws' ? assert.fail(line) : Promise.reject(new Error(line))))
    const { request, logger } = await host.serve(t, { accessLog: { pattern: '%U', write } }, { routes })
    for (const path of ['/throws', '/rejects', '/throws']) await request.get(path).expect(200)
    await until(() => write.mock.callCount() === 3)
    t.mock.timers.tick(60_000)
    await request.get('/rejects').expect(200)
    await until(() => logger.errors.length > 1)
    assert.deepEqual(
      logger.errors.map(({ unreported }) => unreported),
      [0, 2],
    )
  })
})

test('many chassis share one exit listener, and leave none', async (t) => {
  const before = process.listenerCount('exit')
  const file = tempFile(t, 'access.log', '')
  const all = Array.from({ length: 12 }, () => createChassis({ accessLog: { file }, logger: memoryLogger() }))
  await Promise.all(all.map((chassis) => chassis.start()))
  assert.equal(process.listenerCount('exit'), before + 1)
  await Promise.all(all.map((chassis) => chassis.stop()))
  assert.equal(process.listenerCount('exit'), before)
})

for (const [ending, destination] of [
  ['exit', 'file'],
  ['crash', 'file'],
  ['idle', 'standard output'],
]) {
  test(`every line reaches the ${destination} when the process ends by ${ending}`, async (t) => {
    const file = destination === 'file' ? [tempFile(t, 'access.log', '')] : []
    const { stdout, exit } = runApp('100', ending, ...file)
    const printed = await text(stdout)
    await exit
    const paths = (file[0] ? read(file[0]) : printed).match(/^\S+(?= \.{500}$)/gm)
    assert.deepEqual(paths.toSorted(), Array.from({ length: 100 }, (_, at) => `/${at}`).sort())
  })
}

test('a closed pipe fails no request, and is reported once', async () => {
  const { stdout, stderr, exit } = runApp('100', 'stop')
  stdout.destroy()
  assert.deepEqual(await exit, [0, null])
  assert.equal((await stderr).match(/lines cannot be written/g).length, 1)
})
