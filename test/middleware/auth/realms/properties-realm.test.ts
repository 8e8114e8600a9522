import assert from 'node:assert/strict'
import { test } from 'node:test'
import { propertiesRealm } from 'combware'
import { tempFile } from '../../../support/temp-files'

const load = (t, content) => propertiesRealm(tempFile(t, 'users.properties', content))
const latin1 = (text) => Buffer.from(text, 'latin1')

for (const [rule, content, username, password] of [
  ['a name may hold dots', 'user.ann.lee = moss', 'ann.lee', 'moss'],
  ['only one separator is skipped', 'user.ann = :moss', 'ann', ':moss'],
  ['the last duplicate wins, even over a broken one', 'user.ann =\nuser.ann = moss', 'ann', 'moss'],
  ['a blank line ends a continuation', 'user.ann = moss\\\n\nuser.ben = reed', 'ann', 'moss'],
  ['a final backslash is dropped, not the entry', 'user.ann = moss\\', 'ann', 'moss'],
  ['a comment never continues', '# c:\\\nuser.ann = moss', 'ann', 'moss'],
  ['an escaped comma still separates', 'user.ann = moss\\,viewer', 'ann', 'moss'],
  ['UTF-8 is read as UTF-8', 'user.zoë = größe€', 'zoë', 'größe€'],
  ['UTF-16 is read', Buffer.from('\ufeffuser.zoë = größe€', 'utf16le'), 'zoë', 'größe€'],
  ['ISO-8859-1 is read as in Shiro', latin1('user.zoë = größe'), 'zoë', 'größe'],
  [
    'a comment in another code page is harmless',
    Buffer.concat([latin1('! \x93é\x94\n'), Buffer.from('user.zoë = größe')]),
    'zoë',
    'größe',
  ],
]) {
  test(rule, async (t) => assert.equal(await load(t, content).checkPassword(username, password), true))
}

test('what is read in a surprising way is warned of by line', (t) => {
  const warnings = load(t, latin1('role.é = a\nrole.b\\ c = d\nrole.e = f\\ng = h\nrole.e2 = i\nrole.e2 = j')).warnings
  const expected = [/:1: .*ISO-8859-1/, /:2: the name ends/, /:3: a line break/, /:5: this replaces line 4/]
  assert.equal(warnings.length, expected.length)
  for (const [at, warning] of expected.entries()) assert.match(warnings[at], warning)
})

test('a mistake names line and cause, and no password', (t) => {
  for (const [content, cause] of [
    ['hunter2', 'must start with "user."'],
    ['User.ann = hunter2', 'must start with "user."'],
    ['user.ann', 'has no value'],
    ['user.ann = hunter2\\users', 'four hex digits'],
    ['user.ann = hunter2\x80', 'another code page'],
    ['user.ann = hunter2\xc3\xdc\xc2\xeb', 'another code page'],
    ['user.jos\xc3\xa9 = hunter2\xe9', 'another code page'],
  ]) {
    const message = new RegExp(`users\\.properties:2: (?!.*hunter2).*${cause}`)
    assert.throws(() => load(t, latin1(`# staff\n${content}`)), { name: 'ConfigError', message })
  }
})
