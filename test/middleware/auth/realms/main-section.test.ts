import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { describe, test } from 'node:test'
import { iniRealm } from 'combware'
import { tempFile } from '../../../support/temp-files'
import hashes from '../../../vectors/password-hashes.json'

const credential = 'org.apache.shiro.authc.credential'
const attach = 'iniRealm.credentialsMatcher = $m'
const hashed = `m = ${credential}.HashedCredentialsMatcher`
const digest = (algorithm, encoding = 'hex') => createHash(algorithm).update('moss').digest(encoding)
const load = (t, lines, stored = 'moss', header = '[main]') =>
  iniRealm(tempFile(t, 'shiro.ini', [header, ...lines, '[users]', `ann = "${stored}"`].join('\n')))

describe('password matchers', () => {
  for (const [name, lines, stored] of [
    [
      'a preset algorithm, in upper-case hex',
      [`m = ${credential}.Sha256CredentialsMatcher`, attach],
      digest('sha256').toUpperCase(),
    ],
    ['properties set after attaching', [hashed, attach, 'm.hashAlgorithmName = sha1'], digest('sha1')],
    [
      'properties set through the realm',
      [hashed, attach, 'iniRealm.credentialsMatcher.hashAlgorithmName = MD5'],
      digest('md5'),
    ],
    ['shiro.* properties', [hashed, 'shiro.hashAlgorithmName = MD5', 'shiro.credentialsMatcher = $m'], digest('md5')],
    ['name.class', [`m.class = ${credential}.Sha512CredentialsMatcher`, attach], digest('sha512')],
    [
      'Base64, no rounds and hashSalted',
      [
        `m = ${credential}.Sha384CredentialsMatcher`,
        'm.storedCredentialsHexEncoded = FALSE',
        'm.hashIterations = 0',
        'm.hashSalted = true',
        attach,
      ],
      digest('sha384', 'base64'),
    ],
  ]) {
    test(`honours ${name}`, async (t) => {
      const realm = load(t, lines, stored)
      assert.equal(await realm.checkPassword('ann', 'moss'), true)
      assert.equal(await realm.checkPassword('ann', stored), false)
      assert.deepEqual(realm.warnings, [])
    })
  }

  test('lines before any header stand for [main]', async (t) => {
    const realm = load(t, [`m = ${credential}.Sha256CredentialsMatcher`, attach], digest('sha256'), '')
    assert.equal(await realm.checkPassword('ann', 'moss'), true)
  })

  test('a matcher that is never attached changes nothing, and is warned of', async (t) => {
    const realm = load(t, [`m = ${credential}.PasswordMatcher`])
    assert.equal(await realm.checkPassword('ann', 'moss'), true)
    assert.match(realm.warnings[0], /:2: m .*no effect/)
  })

  test("PasswordMatcher takes Shiro's prefixed hashes only", async (t) => {
    const { stored, password } = hashes.cases.find(({ format, matches }) => format === 'shiro2-bcrypt' && matches)
    const lines = [
      `s = ${credential}.DefaultPasswordService`,
      `m = ${credential}.PasswordMatcher`,
      'm.passwordService = $s',
      attach,
    ]
    assert.equal(await load(t, lines, stored).checkPassword('ann', password), true)
    assert.equal(await load(t, lines, stored.replace('$shiro2', '')).checkPassword('ann', password), false)
    assert.equal(await load(t, lines, password).checkPassword('ann', password), false)
  })

  test('without a known algorithm nobody logs in', async (t) => {
    for (const lines of [
      [hashed, attach],
      [hashed, 'm.hashAlgorithmName = ROT13', attach],
    ]) {
      const realm = load(t, lines)
      assert.equal(await realm.checkPassword('ann', 'moss'), false)
      assert.match(realm.warnings[0], /nobody can log in/)
    }
  })
})

describe('a line that can only make Shiro laxer, or has no bearing, is warned of', () => {
  for (const lines of [
    ['authc.loginUrl = /login'],
    ['shiro.loginUrl = /login'],
    ['ssl.enabled = false'],
    ['filterChainResolver.allowAccessByDefault = true'],
    ['invalidRequest.blockNonAscii = false'],
    ['securityManager.sessionManager.globalSessionTimeout = 1800000'],
    ['securityManager.rememberMeManager.cipherKey = hunter2'],
    ['c = org.apache.shiro.cache.MemoryConstrainedCacheManager', 'securityManager.cacheManager = $c'],
    ['db = com.example.DbRealm', 'db.password = hunter2', 'securityManager.realms = $db, $iniRealm'],
  ]) {
    test(lines.at(-1), async (t) => {
      const realm = load(t, lines)
      assert.equal(await realm.checkPassword('ann', 'moss'), true)
      for (const at of lines.keys()) assert.match(realm.warnings[at], new RegExp(`:${at + 2}: .*no effect`))
      assert.doesNotMatch(realm.warnings.join(), /hunter2/)
    })
  }
})

describe('a line whose loss could let someone in, or that Shiro rejects, stops the start', () => {
  const service = [
    `s = ${credential}.DefaultPasswordService`,
    `m = ${credential}.PasswordMatcher`,
    'm.passwordService = $s',
    attach,
  ]
  for (const [line, ...lines] of [
    [2, 'm = com.example.OneTimeCodeMatcher', attach],
    [2, 'm = com.example.PasswordMatcher', 'shiro.credentialsMatcher = $m'],
    [6, ...service, 's.hashService.privateSalt = hunter2'],
    [3, 'db = com.example.DbRealm', 'securityManager.realms = $db'],
    [
      2,
      's = org.apache.shiro.authc.pam.AllSuccessfulStrategy',
      'securityManager.authenticator.authenticationStrategy = $s',
    ],
    [
      3,
      'r = org.apache.shiro.authz.permission.WildcardPermissionResolver',
      'r.caseSensitive = true',
      'iniRealm.permissionResolver = $r',
    ],
    [2, 'iniRealm.permissionResolver.caseSensitive = true'],
    [2, 'a = com.example.Authorizer', 'securityManager.authorizer = $a'],
    [2, 'authc = com.example.SecondFactorFilter'],
    [2, 'iniRealm = com.example.Realm'],
    [3, 'f = com.example.Firewall', 'filterChainResolver.globalFilters = f'],
    [2, 'filterChainResolver.caseInsensitive = false'],
    [2, 'invalidRequest.pathTraversalBlockMode = STRICT'],
    [2, 'logout.postOnlyLogout = true'],
    [2, 'shiro.somethingNew = hunter2'],
    [2, 'securityManager.constructor = hunter2'],
    [2, attach],
    [2, attach, `m = ${credential}.PasswordMatcher`],
    [2, 'm.hashIterations = 2'],
    [3, hashed, 'm.hashIterations = many', attach],
    [3, `m = ${credential}.PasswordMatcher`, 'm.hashIterations = 2', attach],
    [4, hashed, 'm.hashAlgorithmName = MD5', 'm.hashIterations = 900000000', attach],
  ]) {
    test(lines.join('; '), (t) => {
      assert.throws(() => load(t, lines), {
        name: 'ConfigError',
        message: new RegExp(`shiro\\.ini:${line}: (?!.*hunter2)`),
      })
    })
  }

  test('also in the old [filters] section', (t) => {
    assert.throws(() => load(t, ['roles = com.example.Strict'], 'moss', '[filters]'), /shiro\.ini:2: roles /)
  })
})
