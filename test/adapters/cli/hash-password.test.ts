import assert from 'node:assert/strict'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { describe, test } from 'node:test'
import { iniRealm, verifyPassword } from 'combware'
import { root } from '../../support/project'
import { tempFile } from '../../support/temp-files'
import { until } from '../../support/wire'
import { combware, commandLine } from './combware'

const hasScript = /util-linux/.test(String(spawnSync('script', ['--version']).stdout))
const inTerminal = { skip: !hasScript && "a pseudo-terminal needs util-linux's script" }

/** Types each answer once its prompt has appeared, and gives all that the terminal showed. */
async function typeInTerminal(...answers: string[]) {
  const command = [...commandLine, 'hash-password'].map((word) => `'${word}'`).join(' ')
  const child = spawn('script', ['--quiet', '--return', '--command', command, '/dev/null'], { cwd: root })
  const closed = once(child, 'close')
  let screen = ''
  child.stdout.setEncoding('utf8').on('data', (text) => {
    screen += text
  })
  for (const [at, answer] of answers.entries()) {
    await until(() => screen.includes(['Password: ', 'Again: '][at]), 100_000)
    child.stdin.write(answer)
  }
  const [code] = await closed
  return { code, screen }
}

describe('combware hash-password', { concurrency: 2 }, () => {
  test('a piped password gives a hash that logs in from shiro.ini, in double quotes', async (t) => {
    const { code, out, err } = await combware(['hash-password'], '\ufeff pässword, \r\n')
    assert.deepEqual([code, err], [0, ''])
    const realm = iniRealm(tempFile(t, 'shiro.ini', `[users]\nmira = "${out.trim()}", viewer\n`))
    assert.equal(await realm.checkPassword('mira', ' pässword, '), true)
  })

  for (const [title, input, message] of [
    ['empty', '\n', /is empty/],
    ['two lines', 'one\ntwo\n', /more than one line/],
    ['UTF-16', Buffer.from('secret', 'utf16le'), /not UTF-8/],
    ['too long', 'x'.repeat(100_000), /longer than 4096 bytes/],
  ] as const) {
    test(`input that is ${title} is refused`, async () => {
      const { code, out, err } = await combware(['hash-password'], input)
      assert.deepEqual([code, out], [2, ''])
      assert.match(err, message)
    })
  }

  test('a password among the arguments is refused, and not repeated', async () => {
    const { code, err } = await combware(['hash-password', 'hunter2'])
    assert.equal(code, 2)
    assert.doesNotMatch(err, /hunter2/)
  })

  test('a terminal is asked twice, shows nothing, and takes a backspace', inTerminal, async () => {
    const { code, screen } = await typeInTerminal('hunter22\x7f\r', 'hunter2\r')
    assert.equal(code, 0)
    assert.doesNotMatch(screen, /hunter/)
    assert.match(screen, /double quotes/)
    assert.equal(await verifyPassword('hunter2', /\$argon2id\S+/.exec(screen)[0]), true)
  })

  test('two passwords that differ, or Ctrl-C, give no hash', inTerminal, async () => {
    const [differing, interrupted] = [await typeInTerminal('one\r', 'two\r'), await typeInTerminal('on\x03')]
    assert.deepEqual([differing.code, interrupted.code], [2, 130])
    assert.match(differing.screen, /differ/)
    assert.doesNotMatch(differing.screen + interrupted.screen, /argon2/)
  })
})
