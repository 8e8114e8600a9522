import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { pathToFileURL } from 'node:url'
import { Worker } from 'node:worker_threads'
import { hashPassword, iniRealm } from 'combware'
import { tempFile } from '../../../support/temp-files'
import hashes from '../../../vectors/password-hashes.json'

const load = (t, content, options?) => iniRealm(tempFile(t, 'shiro.ini', content), options)
const shiroHash = hashes.cases.find(({ format, matches }) => format === 'shiro1-md5' && matches)

describe('syntax', () => {
  test('gives [urls] in file order, each with its line; a repeated pattern keeps its first place', (t) => {
    const realm = load(t, '[urls]\n/a/** = anon\n\n/b = authc, \\\n  roles[x,y]\n/a/** = authc\n')
    assert.deepEqual(realm.urls, [
      { pattern: '/a/**', chain: 'authc', origin: `${realm.name}:6` },
      { pattern: '/b', chain: 'authc, roles[x,y]', origin: `${realm.name}:4` },
    ])
  })

  for (const [rule, text, username, password] of [
    ['an escaped space stays in the name', 'ann\\ lee = moss', 'ann lee', 'moss'],
    ['a first backslash stays and escapes nothing', '\\ = moss', '\\', 'moss'],
    ['two backslashes still escape the separator', 'a\\\\=b = moss', 'a=b', 'moss'],
    ['an ideographic space separates', 'ann\u3000moss', 'ann', 'moss'],
    ['an even number of final backslashes is text', 'ann = moss\\\\\nben = reed', 'ann', 'moss\\\\'],
    ['values have no escapes', 'ann = a\\tb\\u0041', 'ann', 'a\\tb\\u0041'],
    ['quotes protect a leading separator', 'ann = "=moss"', 'ann', '=moss'],
    ['a doubled quote is one quote', 'ann = "say ""hi"", ok", viewer', 'ann', 'say "hi", ok'],
    ['an unclosed quote runs to the end', 'ann = "moss, viewer', 'ann', 'moss, viewer'],
    ['U+2028 ends a line', 'ann = moss\u2028ben = reed', 'ben', 'reed'],
    ['a password may look like a foreign hash', 'ann = $ecret$1', 'ann', '$ecret$1'],
  ]) {
    test(rule, async (t) => assert.equal(await load(t, `[ users ]\n${text}`).checkPassword(username, password), true))
  }

  test('a repeated section whose only entry dangles still replaces the first', (t) => {
    assert.equal(load(t, '[users]\nann = moss\n[users]\nben = reed, \\').account('ann'), undefined)
  })
})

describe('mistakes', () => {
  for (const [text, message] of [
    ['[users]\nann = moss\nhunter2', /shiro\.ini:3: this line has no value/],
    ['[users]\n\n= hunter2', /shiro\.ini:3: this line has no name/],
    ['[users\nann = hunter2', /shiro\.ini:1: .*a header such as \[users\]/],
    ['ann = hunter2', /shiro\.ini:1: .*Is a header missing/],
    ['[other]\nhunter2', /shiro\.ini:2: /],
    ['[roles]\nviewer = doc:read,', /shiro\.ini:2: permission 2 of this role is empty/],
  ]) {
    test(`${JSON.stringify(text)} names its line and no password`, (t) => {
      assert.throws(() => load(t, text), { name: 'ConfigError', message })
      assert.throws(
        () => load(t, text),
        (error) => !error.message.includes('hunter2'),
      )
    })
  }

  test('a missing file or a bad option is a ConfigError', (t) => {
    assert.throws(() => iniRealm('no-such.ini'), { name: 'ConfigError', message: /no-such\.ini: no such file/ })
    assert.throws(() => iniRealm(undefined), { name: 'ConfigError', message: /the path of a file/ })
    assert.throws(() => load(t, '', { wacth: true }), { name: 'ConfigError', message: /Did you mean "watch"/ })
    assert.throws(() => load(t, '', { watch: 0 }), { name: 'ConfigError', message: /iniRealm\.watch/ })
  })

  test('the path may be a file URL', (t) => {
    assert.ok(iniRealm(pathToFileURL(tempFile(t, 'a b.ini', '[users]\nann = moss'))).account('ann'))
  })
})

describe('warnings', () => {
  for (const [text, warning] of [
    ['[roles]\na = x\n[roles]\nb = y', /:3: this section replaces the whole of that at line 1/],
    ['[users]\nann = hunter2\nann = hunter2', /:3: this replaces line 2/],
    ['[Users]\nann = hunter2', /:1: this section is ignored\. Did you mean "users"/],
    ['[users]\nann = hunter2, \\\n[roles]\na = x', /:2: this entry is dropped/],
    ['[users]\n[roles] # hunter2', /:2: this is read as an entry/],
    ['[users]\nann lee = hunter2', /:2: the name ends at its first space/],
    ['[users]\nCORP\\ann = hunter2', /:2: the backslashes in this name are dropped/],
    ['[users]\nann = hunter2 # for now', /:2: .*is part of the value/],
    ['[roles]\na = doc:read,write', /:2: a comma outside quotes/],
    ['[users]\nann = , hunter2', /:2: this user cannot log in: the password is empty/],
    ['[users]\nann = $argon2id$v=19$m=8,t=1,p=1$hunter2$x', /:2: .*Put it in double quotes/],
    ['ann = hunter2\n[main]\na = b.C', /:1: the lines before the first header are ignored/],
    ['[users]\nann = hunter2,\u00a0viewer', /:2: .*no-break/],
    ['[users]\nann = "hunter2, viewer"\n[roles]\nviewer = x', /:2: the quotes make the roles part/],
    ['[users]\nann = hunter2, Viewer\n[roles]\nviewer = x', /:2: a role differs from a defined one in letter case/],
    ['# nothing yet', /:1: the file defines no users/],
  ]) {
    test(`${JSON.stringify(text)} is warned of, without the password`, (t) => {
      const warnings = load(t, text).warnings.join('\n')
      assert.match(warnings, warning)
      assert.doesNotMatch(warnings, /hunter2/)
    })
  }

  test('a tidy file gives none', async (t) => {
    const hash = await hashPassword('moss', { memoryKiB: 8 })
    const text = `[users]\nann = "${hash}", a,b\n[roles]\na = doc:read,doc:write, report\nb = "doc:read,write"\n[urls]\n/** = authc`
    assert.deepEqual(load(t, text).warnings, [])
  })

  test('plain-text passwords give one between them, and no file gives more than 101', (t) => {
    assert.match(load(t, '[users]\na = x\nb = y\nc = z').warnings.join('\n'), /^.*:2: this password and 2 more are.*$/)
    assert.equal(load(t, `[roles]\n${'a = x\n'.repeat(500)}`).warnings.length, 101)
  })
})

describe('encodings', () => {
  const text = '[users]\r\njosé = contraseña€\r\n'
  const utf16 = (from) => Buffer.from(from, 'utf16le')
  for (const [name, bytes] of Object.entries({
    'UTF-8 with a byte-order mark': `\ufeff${text}`,
    'UTF-16LE': utf16(`\ufeff${text}`),
    'UTF-16BE': utf16(`\ufeff${text}`).swap16(),
    'UTF-16 without a mark': utf16(text),
    'a comment in another code page': Buffer.concat([
      Buffer.from('# r\xe9vis\xe9\xc2\x85 x\n', 'latin1'),
      Buffer.from(text),
    ]),
  })) {
    test(`reads ${name}`, async (t) => assert.equal(await load(t, bytes).checkPassword('josé', 'contraseña€'), true))
  }

  test('another code page outside a comment names line and cause', (t) => {
    assert.throws(() => load(t, Buffer.from(text, 'latin1')), { message: /shiro\.ini:2: .*another code page/ })
  })
})

describe('stored passwords', () => {
  test("with no matcher Shiro's hashes are plain text, as in Shiro, and that is warned of", async (t) => {
    const realm = load(t, `[users]\nann = ${shiroHash.stored}`)
    assert.equal(await realm.checkPassword('ann', shiroHash.password), false)
    assert.equal(await realm.checkPassword('ann', shiroHash.stored), true)
    assert.match(realm.warnings[0], /:2: this looks like a hash/)
  })

  test('hashedPasswords reads every hash, and no plain text', async (t) => {
    const realm = load(t, `[users]\nann = ${shiroHash.stored}\nben = reed`, { hashedPasswords: true })
    assert.equal(await realm.checkPassword('ann', shiroHash.password), true)
    assert.equal(await realm.checkPassword('ann', shiroHash.stored), false)
    assert.equal(await realm.checkPassword('ben', 'reed'), false)
  })

  test('what hashPassword writes needs no matcher, and works beside plain text', async (t) => {
    const hash = await hashPassword('moss', { memoryKiB: 8 })
    const realm = load(t, `[users]\nann = "${hash}"\nben = reed`)
    const tries = [
      ['ann', 'moss'],
      ['ben', 'reed'],
      ['ann', hash],
      ['ben', 'moss'],
      ['nobody', 'moss'],
    ]
    const answers = await Promise.all(tries.map(([name, password]) => realm.checkPassword(name, password)))
    assert.deepEqual(answers, [true, true, false, false, false])
  })

  test('the stump of an unquoted hash is no password', async (t) => {
    for (const stump of ['$argon2id$v=19$m=19456', '$shiro2$argon2id$v=19$t=1']) {
      assert.equal(await load(t, `[users]\nann = ${stump},p=1$abc$def`).checkPassword('ann', stump), false)
    }
  })

  test('where passwords are hashed, unknown, plain-text and unusable users cost the same work', async (t) => {
    const realm = load(t, `[users]\nann = "${await hashPassword('moss', { memoryKiB: 8 })}"\nben = reed\ncal = ""`)
    const sent = t.mock.method(Worker.prototype, 'postMessage')
    await realm.checkDecoy('x')
    for (const name of ['ann', 'ben', 'cal']) await realm.checkPassword(name, 'x')
    const [decoy, ...others] = sent.mock.calls.map((call) => call.arguments[0])
    assert.deepEqual(others, [decoy, decoy, decoy])
  })
})

test('100,000 users load, and those with the same roles share one list of permissions', (t) => {
  const users = Array.from({ length: 100_000 }, (_, n) => `user${n} = pw${n}, ${n % 2 ? 'a, b' : 'b, a'}, own${n}`)
  const grants = Array.from({ length: 1000 }, (_, n) => `doc:read:${n}`)
  const realm = load(t, `[users]\n${users.join('\n')}\n[roles]\na = ${grants.join(', ')}\nb = img:*`)
  const { permissions } = realm.account('user99999')
  assert.equal(permissions.length, 1001)
  assert.ok(Object.isFrozen(permissions))
  assert.equal(realm.account('user0').permissions, permissions)
})
