import assert from 'node:assert/strict'
import { test } from 'node:test'
import { ConfigError, implies } from 'combware'
import fc from 'fast-check'
import { PermissionSet, parsePermission, permissionSetOf } from '../../../../middleware/auth/permissions'
import vectors from '../../../vectors/permissions.json'

function outcome(decide) {
  try {
    return decide()
  } catch (error) {
    assert.ok(error instanceof ConfigError, error)
    return 'error'
  }
}

test('a grant implies what it does in Shiro', () => {
  for (const { granted, requested, implies: expected } of vectors.cases) {
    const label = JSON.stringify([granted, requested])
    assert.equal(
      outcome(() => implies(granted, requested)),
      expected,
      label,
    )
    assert.equal(
      outcome(() => new PermissionSet([granted]).implies(parsePermission(requested))),
      expected,
      label,
    )
  }
})

test('a Greek name is the same name before a colon and at the end', () => {
  assert.equal(implies('ΟΔΟΣ', 'ΟΔΟΣ:read'), true)
  assert.equal(implies('οδος:*', 'ΟΔΟΣ:read'), true)
})

test('two grants never add up to one request', () => {
  assert.equal(new PermissionSet(['doc:read', 'doc:write']).implies(parsePermission('doc:read,write')), false)
})

test('an item that comes from a path parameter is never a wildcard or a list', () => {
  const set = new PermissionSet(['order:edit:7,8'])
  assert.equal(set.implies([['order'], ['edit'], ['7']]), true)
  for (const id of ['*', '7,8', '7:x', '']) assert.equal(set.implies([['order'], ['edit'], [id]]), false, id)
})

test('the index answers as trying every grant would', () => {
  const part = fc.array(fc.constantFrom('a', 'b', 'C', '*', 'a', 'b'), { minLength: 1, maxLength: 3 })
  const permission = fc.array(part, { minLength: 1, maxLength: 4 }).map((parts) => parts.join(':'))
  const agrees = fc.property(fc.array(permission, { maxLength: 6 }), permission, (granted, requested) => {
    const expected = granted.some((grant) => implies(grant, requested))
    assert.equal(new PermissionSet(granted).implies(parsePermission(requested)), expected)
  })
  fc.assert(agrees, { seed: 1, numRuns: 3000 })
})

test('a decision among 1,000 grants takes as many steps as among 10', () => {
  const stepsAmong = (count) => {
    let steps = 0
    const requested = new Proxy(parsePermission('doc:read,edit:none'), { get: (parts, at) => ++steps && parts[at] })
    new PermissionSet(Array.from({ length: count }, (_, id) => `doc:read,edit:${id}`)).implies(requested)
    return steps
  }
  assert.equal(stepsAmong(1000), stepsAmong(10))
})

test('a list that can still change is indexed anew, and a frozen one once', () => {
  const granted = ['doc:read']
  permissionSetOf(granted)
  granted.pop()
  assert.equal(permissionSetOf(granted).implies(parsePermission('doc:read')), false)
  assert.equal(permissionSetOf(Object.freeze(granted)), permissionSetOf(granted))
})

test('any text is a permission that implies itself, or a ConfigError', () => {
  const text = fc.string({ unit: fc.constantFrom(':', ',', '*', ' ', 'a', 'İ', 'Σ', '\0', '\ud800') })
  fc.assert(
    fc.property(text, (given) => outcome(() => implies(given, given)) !== false),
    { seed: 2, numRuns: 2000 },
  )
  assert.throws(() => implies('*', undefined), ConfigError)
})
