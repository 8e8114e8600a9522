import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { ConfigError, implies, iniRealm, matchesAntPattern, propertiesRealm } from 'combware'
import { tempFile } from '../../../support/temp-files'
import antPaths from '../../../vectors/ant-paths.json'
import ini from '../../../vectors/ini.json'
import properties from '../../../vectors/properties.json'

for (const [realmOf, { cases }] of [
  [iniRealm, ini],
  [propertiesRealm, properties],
] as const) {
  describe(`${realmOf.name} decides as Shiro does`, () => {
    for (const { name, text, error, logins, roles, permissions } of cases) {
      test(name, async (t) => {
        const path = tempFile(t, 'realm', text)
        if (error) return assert.throws(() => realmOf(path), ConfigError)
        const realm = realmOf(path)
        for (const { username, password, ok } of logins) {
          // Unlike in Shiro, an empty password never logs in.
          assert.equal(await realm.checkPassword(username, password), ok && password !== '', `${username}/${password}`)
        }
        for (const { username, role, has } of roles) {
          assert.equal(realm.account(username)?.roles.includes(role) ?? false, has, `${username} as ${role}`)
        }
        for (const { username, permission, permitted } of permissions) {
          const granted = realm.account(username)?.permissions ?? []
          assert.equal(
            granted.some((grant) => implies(grant, permission)),
            permitted,
            `${username} may ${permission}`,
          )
        }
      })
    }
  })
}

test('Ant patterns match as in Shiro', () => {
  const misses = antPaths.cases.filter(({ pattern, path, matches }) => matchesAntPattern(pattern, path) !== matches)
  assert.deepEqual(misses, [])
})
