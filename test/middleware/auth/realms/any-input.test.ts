import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { test } from 'node:test'
import { runInNewContext } from 'node:vm'
import { ConfigError, implies, iniRealm, matchesAntPattern, propertiesRealm } from 'combware'
import fc from 'fast-check'
import { tempFile } from '../../../support/temp-files'

const pieces = [...'\n\n\r =:,"\\#;![]$.*é\0\u2028\ufeff', '\\u00', 'ann', 'user.', 'role.', '__proto__', ' = ']
const headers = ['main', 'users', 'roles', 'urls'].map((name) => `\n[${name}]\n`)
const text = fc.string({ unit: fc.constantFrom(...pieces, ...headers), maxLength: 30 })

const names = [
  'm',
  'shiro',
  'iniRealm',
  'securityManager',
  'credentialsMatcher',
  'passwordService',
  'hashIterations',
  'class',
  '__proto__',
]
const classes = ['PasswordMatcher', 'Md5CredentialsMatcher'].map((name) => `org.apache.shiro.authc.credential.${name}`)
const mainLine = fc
  .tuple(
    fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 3 }),
    fc.constantFrom('$m', '$iniRealm', '2', ...classes),
  )
  .map(([key, value]) => `${key.join('.')} = ${value}`)
const main = fc.array(mainLine, { maxLength: 3 }).map((lines) => [`m = ${classes[0]}`, ...lines].join('\n'))

/** Fails only when `work` is out by orders of magnitude. Unlike a test's own timeout, this ends a busy loop. */
const finishes = (work) => runInNewContext('work()', { work }, { timeout: 60_000 })

function loadsOrRefuses(realmOf, path, content) {
  writeFileSync(path, content)
  try {
    return Boolean(realmOf(path))
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error
    return false
  }
}

for (const [realmOf, start] of [
  [iniRealm, '[users]\nann = '],
  [propertiesRealm, 'user.ann = '],
] as const) {
  test(`${realmOf.name} loads any file or throws a ConfigError`, (t) => {
    const path = tempFile(t, 'realm', '')
    const contents = fc.sample(
      fc.oneof(
        text,
        text.map((rest) => start + rest),
        main,
        fc.uint8Array(),
      ),
      { seed: 4, numRuns: 600 },
    )
    const outcomes = new Set(contents.map((content) => loadsOrRefuses(realmOf, path, content)))
    assert.equal(outcomes.size, 2)
  })

  test(`${realmOf.name} gets through 300 kB of any one thing`, (t) => {
    const path = tempFile(t, 'realm', '')
    for (const prefix of ['', start, '[roles]\na = b', '[main]\na = b']) {
      for (const unit of [' ', '\\', 'a', 'a.', '"', '[', ',', ':', 'a\\\n']) {
        finishes(() => loadsOrRefuses(realmOf, path, `${prefix}${unit.repeat(300_000 / unit.length)}!`))
      }
    }
  })
}

test('Ant matching stays quick on patterns that make a backtracking matcher hang', () => {
  finishes(() => {
    assert.equal(matchesAntPattern(`/${'*a'.repeat(60)}b`, `/${'a'.repeat(16_000)}`), false)
    assert.equal(matchesAntPattern(`${'/**/a'.repeat(60)}/b`, '/a'.repeat(8000)), false)
    assert.equal(implies(`${'*:'.repeat(8000)}b`, 'a:'.repeat(8001)), false)
  })
})

test('Ant matching agrees with a regular expression of the same rules', () => {
  const segments = (unit) => fc.array(unit, { minLength: 1, maxLength: 5 })
  const word = (letters) => fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength: 3 })
  const toRegExp = (part) =>
    part === '**' ? '(/[^/]+)*' : `/(?=[^/])${part.replaceAll('?', '[^/]').replaceAll('*', '[^/]*')}`
  const agrees = fc.property(
    segments(fc.oneof(fc.constant('**'), word('ab*?'))),
    segments(word('ab\n')),
    (pattern, path) => {
      const expected = new RegExp(`^${pattern.map(toRegExp).join('')}$`).test(`/${path.join('/')}`)
      assert.equal(matchesAntPattern(`/${pattern.join('/')}`, `/${path.join('/')}`), expected)
    },
  )
  fc.assert(agrees, { seed: 5, numRuns: 3000 })
})
