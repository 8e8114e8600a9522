import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { describe, test } from 'node:test'
import { promisify } from 'node:util'
import { ConfigError, hashPassword, verifyPassword } from 'combware'
import fc from 'fast-check'
import { argon2d, argon2i, bcrypt } from 'hash-wasm'
import { computeHash } from '../../../../middleware/auth/passwords/hash-pool'
import vectors from '../../../vectors/password-hashes.json'

const cheap = { memoryKiB: 8, iterations: 1 }
const salt = Buffer.from('sixteen byte sal')

describe('verifyPassword', () => {
  test("reads Shiro's hashes as Shiro does", async () => {
    for (const { stored, password, matches } of vectors.cases) {
      assert.equal(await verifyPassword(password, stored), matches, stored)
    }
  })

  test('reads ordinary bcrypt and argon2 strings', async () => {
    const options = { password: 'größe 12', salt, outputType: 'encoded' } as const
    const argon2Cost = { memorySize: 16, iterations: 2, parallelism: 2, hashLength: 24 }
    const bcrypted = await bcrypt({ ...options, costFactor: 4 })
    for (const stored of [
      ...['$2a$', '$2b$', '$2y$', '$shiro2$bcrypt2y$'].map((prefix) => prefix + bcrypted.slice(4)),
      await argon2i({ ...options, ...argon2Cost }),
      await argon2d({ ...options, ...argon2Cost }),
    ]) {
      assert.equal(await verifyPassword('größe 12', stored), true, stored)
      assert.equal(await verifyPassword('grösse 12', stored), false, stored)
    }
  })

  test('bcrypt counts 72 bytes, and a zero byte does not end a password', async () => {
    const hashOf = (password) => bcrypt({ password, salt, costFactor: 4 })
    const long = 'é'.repeat(36)
    assert.equal(await verifyPassword(`${long} and more`, await hashOf(long)), true)
    assert.equal(await verifyPassword(long.slice(1), await hashOf(long)), false)
    assert.equal(await verifyPassword('moss\0more', await hashOf('moss')), false)
  })

  test('compares plain text exactly', async () => {
    assert.equal(await verifyPassword('pa$$word', 'pa$$word'), true)
    for (const [password, stored] of [
      ['moss', 'Moss'],
      ['moss ', 'moss'],
      ['\ud800', '\ud801'],
    ]) {
      assert.equal(await verifyPassword(password, stored), false)
    }
  })

  test('never matches an empty password, or one that is not text', async () => {
    const stored = await hashPassword('moss', cheap)
    for (const pair of [
      ['', ''],
      ['', stored],
      [undefined, undefined],
      [['moss'], stored],
      ['null', null],
    ]) {
      assert.equal(await verifyPassword(...pair), false)
    }
  })

  test('a hash is never its own password, however broken or foreign', async () => {
    const whole = await hashPassword('moss', cheap)
    const foreign = ['$6$salt$abc', '$scrypt$ln=16', '{SSHA}abcd', '{bcrypt}$2a$10$x', 'pbkdf2_sha256$1$a$b']
    const broken = [
      whole.split(',')[0],
      whole.replace('v=19', 'v=16'),
      whole.replace('t=1', 'm=8'),
      '$shiro1',
      '$2b$10$',
    ]
    for (const stored of [whole, ...foreign, ...broken])
      assert.equal(await verifyPassword(stored, stored), false, stored)
    for (const stored of broken) assert.equal(await verifyPassword('moss', stored), false, stored)
  })

  test('refuses without computing a hash that asks for too much work', async () => {
    const whole = await hashPassword('moss', cheap)
    for (const stored of [
      whole.replace('m=8', 'm=4194304'),
      whole.replace('t=1', 't=4000000000'),
      whole.replace('p=1', 'p=0'),
      `$2b$31$${'a'.repeat(53)}`,
      `$shiro1$SHA-256$2000000000$$${'A'.repeat(43)}=`,
    ]) {
      const afterOneTurn = new Promise((resolve) => setImmediate(resolve, 'still computing'))
      assert.equal(await Promise.race([verifyPassword('moss', stored), afterOneTurn]), false, stored)
    }
  })

  test('a damaged hash gives an answer, never an error', async () => {
    const wholes = [await hashPassword('moss', cheap), await bcrypt({ password: 'moss', salt, costFactor: 4 })]
    const damage = fc.tuple(fc.constantFrom(...wholes), fc.nat(90), fc.nat(12), fc.constantFrom('', '$', '0', '=', ','))
    const answers = fc.asyncProperty(damage, async ([whole, at, cut, filler]) => {
      assert.equal(await verifyPassword('reed', whole.slice(0, at) + filler + whole.slice(at + cut)), false)
    })
    await fc.assert(answers, { seed: 3, numRuns: 200 })
  })
})

describe('hashPassword', () => {
  test('writes a salted argon2id string of full strength', async () => {
    const [first, second] = await Promise.all([hashPassword('moss'), hashPassword('moss')])
    assert.match(first, /^\$argon2id\$v=19\$m=19456,t=2,p=1\$[\w+/]{22}\$[\w+/]{43}$/)
    assert.notEqual(first, second)
    assert.equal(await verifyPassword('moss', first), true)
    assert.equal(await verifyPassword('Moss', first), false)
  })

  test('refuses to write what could never be verified', async () => {
    for (const password of ['', undefined, 'x'.repeat(4097)]) await assert.rejects(hashPassword(password), TypeError)
    for (const options of [{ memoryKiB: 7 }, { memoryKiB: 2 ** 20 }, { iterations: 1000 }, { memory: 64 }]) {
      await assert.rejects(hashPassword('moss', options), ConfigError)
    }
  })
})

describe('the hashing threads', () => {
  test('answer a flood with 503 overloaded, and recover', async () => {
    const stored = await hashPassword('moss', cheap)
    const results = await Promise.allSettled(
      Array.from({ length: 300 }, (_, n) => verifyPassword(n % 2 ? 'moss' : 'reed', stored)),
    )
    assert.deepEqual(
      results.slice(0, 257),
      Array.from({ length: 257 }, (_, n) => ({ status: 'fulfilled', value: n % 2 === 1 })),
    )
    for (const { reason } of results.slice(260)) assert.deepEqual([reason.status, reason.code], [503, 'overloaded'])
    assert.equal(await verifyPassword('moss', stored), true)
  })

  test('a thread that fails loses its own job only', async () => {
    const stored = await hashPassword('moss', cheap)
    const failing = computeHash({ kind: 'digest', algorithm: 'none', iterations: 1, password: salt, salt })
    const following = verifyPassword('moss', stored)
    await assert.rejects(failing, /not supported/)
    assert.equal(await following, true)
  })

  test('keep a script alive until its hash is done, and no longer', async () => {
    const script = `
      const { hashPassword } = require('./middleware/auth/passwords')
      hashPassword('moss', ${JSON.stringify(cheap)}).then((hash) => {
        console.log(hash)
        setTimeout(() => console.log('still alive'), 10_000).unref()
      })`
    const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', '--eval', script])
    assert.match(stdout, /^\$argon2id\S+\n$/)
  })
})
