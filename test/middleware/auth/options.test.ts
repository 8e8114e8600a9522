import assert from 'node:assert/strict'
import { generateKeyPairSync } from 'node:crypto'
import { test } from 'node:test'
import { ConfigError, createChassis } from 'combware'
import fc from 'fast-check'
import { ecKeys, secret, testRealm } from '../../support/auth'
import { memoryLogger } from '../../support/memory-logger'

const start = (auth) =>
  createChassis({ logger: memoryLogger(), auth: { realms: [testRealm()], jwt: { secret }, ...auth } })
const jwt = (options) => ({ jwt: { secret, ...options } })
const keys = (...list) => ({ jwt: { keys: list } })
const chain = (text) => ({ urls: { '/a': text } })
const trusted = { issuer: 'https://id.example', jwksUrl: 'https://id.example/keys', audience: 'shop' }
const { privateKey, publicKey } = ecKeys()

const mistakes = {
  'no jwt': [{ jwt: undefined }, /auth.jwt.secret is missing/],
  'an unset secret': [jwt({ secret: undefined }), /auth.jwt.secret is missing/],
  'an empty secret': [jwt({ secret: '' }), /auth.jwt.secret is too short/],
  'a short secret': [
    jwt({ secret: 'hunter2'.repeat(4) }),
    /^auth.jwt.secret is too short: HS256 needs 32 bytes(?!.*hunter)/,
  ],
  'a secret too short for its algorithm': [keys({ secret, algorithm: 'HS512' }), /needs 64 bytes/],
  'PEM as a secret': [jwt({ secret: publicKey.export({ format: 'pem', type: 'spki' }) }), /use privateKey/],
  'a public key to sign with': [keys({ privateKey: publicKey }), /keys\[0\].privateKey is not a private key/],
  'a weak RSA key': [keys({ privateKey: generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey }), /2048 bits/],
  'an algorithm of another curve': [keys({ privateKey, algorithm: 'ES384' }), /Use ES256/],
  'the algorithm none': [keys({ secret, algorithm: 'none' }), /algorithm: expected one of/],
  'a repeated kid': [keys({ secret, kid: 'a' }, { privateKey, kid: 'a' }), /keys\[1\] repeats/],
  'no keys': [keys(), /at least one key/],
  'a lifetime with no unit': [jwt({ lifetime: '900' }), /lifetime: "900" is not a duration/],
  'a lifetime under a second': [jwt({ lifetime: 900 }), /under a second/],
  'a misspelt option': [jwt({ lifeTime: '1m' }), /Did you mean "lifetime"/],
  'an empty audience': [jwt({ audience: [] }), /auth.jwt.audience/],
  'an issuer with no audience': [jwt({ trusted: [{ ...trusted, audience: undefined }] }), /trusted\[0\].audience/],
  'keys over plain HTTP': [jwt({ trusted: [{ ...trusted, jwksUrl: 'http://id.example/keys' }] }), /give an https URL/],
  'HS for an outside issuer': [jwt({ trusted: [{ ...trusted, algorithms: ['HS256'] }] }), /algorithms/],
  'a repeated issuer': [jwt({ trusted: [trusted, trusted] }), /listed already/],
  'old tokens with no deadline': [jwt({ legacy: { secret } }), /legacy.until/],
  'no realm': [{ realms: [] }, /nobody could log in/],
  'a realm with no account': [{ realms: [{}] }, /realms\[0\].account/],
  'a misspelt realm member': [{ realms: [{ account() {}, checkPasword() {} }] }, /Did you mean "checkPassword"/],
  'a router pattern': [{ urls: { '/orders/:id': 'anon' } }, /auth.urls\["\/orders\/:id"\].*not an Ant pattern/],
  'a pattern with no slash': [{ urls: { 'admin/**': 'authc' } }, /must start with a slash/],
  'an unknown filter': [chain('authc, role[a]'), /there is no filter "role". Did you mean "roles"/],
  'a trailing comma': [chain('authc,'), /is not a chain/],
  'a missing comma': [chain('anon roles[a]'), /is not a chain/],
  'an open bracket': [chain('roles[a'), /is not a chain/],
  'arguments on logout': [chain('logout[x]'), /logout takes no arguments/],
  'a misspelt method': [chain('authcBasic[PSOT]'), /HTTP methods/],
  'a bad permission': [chain('perms[a,]'), /is not a permission/],
  "a filter with a built-in's name": [{ filters: { authc: () => true } }, /a built-in filter has this name/],
  'a cookie origin with a path': [{ cookie: { origins: ['https://shop.example/'] } }, /auth.cookie.origins/],
  'a throttle window in seconds': [{ throttle: { window: 900 } }, /under a second/],
}

for (const [mistake, [auth, message]] of Object.entries(mistakes)) {
  test(`${mistake} stops the start`, () => assert.throws(() => start(auth), { name: 'ConfigError', message }))
}

test('any chain either compiles or is a ConfigError', () => {
  const piece = fc.constantFrom(
    'authc',
    'roles',
    'perms',
    'rest',
    'ssl',
    'constructor',
    '__proto__',
    '[',
    ']',
    '"',
    ',',
    ' ',
    ':',
    'a',
  )
  const compiles = (pieces) => {
    try {
      return start(chain(pieces.join(''))).auth.enabled
    } catch (error) {
      return error instanceof ConfigError
    }
  }
  fc.assert(fc.property(fc.array(piece, { maxLength: 8 }), compiles), { seed: 3, numRuns: 300 })
})

test('without auth there is no filter, and its calls say what is missing', async () => {
  const chassis = createChassis()
  assert.deepEqual([chassis.auth.enabled, chassis.explain().filters], [false, []])
  await assert.rejects(chassis.auth.revokeAll('mira'), /needs the option auth/)
})
