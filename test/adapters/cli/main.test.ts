import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { version } from '../../../package.json'
import { combware } from './combware'

describe('combware', { concurrency: 2 }, () => {
  test('it tells its version, its commands and their options', async () => {
    assert.deepEqual(await combware(['--version']), { code: 0, out: `${version}\n`, err: '' })
    assert.match((await combware(['--help'])).out, /routes .*\n +check .*\n +hash-password /)
    assert.match((await combware(['routes', '-h'])).out, /--fail-on-open/)
  })

  for (const [args, message] of [
    [[], /Usage: combware/],
    [['route'], /no command "route".*routes/],
    [['routes', 'app.js', '--fail-on-opne'], /Unknown option '--fail-on-opne'/],
    [['routes', 'app.js', '--allow', 'docs'], /--allow docs: write it like/],
    [['check'], /check needs a file/],
    [['check', 'users.txt'], /Give --type/],
  ] as const) {
    test(`"${['combware', ...args].join(' ')}" says what is wrong, and exits with 2`, async () => {
      const { code, out, err } = await combware([...args])
      assert.deepEqual([code, out], [2, ''])
      assert.match(err, message)
    })
  }
})
