import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createChassis } from 'combware'
import { toKoa } from 'combware/koa'

test('a mistake in the options names the option and the mend', () => {
  const hook = { afterComplete() {} }
  const cases = [
    [{ filter: [] }, /^filter is not an option\. Did you mean "filters"\?/],
    [{ accesslog: true }, /Did you mean "accessLog"/],
    [{ filters: hook }, /^filters: expected a list, got an object/],
    [{ filters: [() => {}] }, /^filters\[0\]: expected an object, got a function/],
    [{ filters: [{ name: 'idle' }] }, /^filters\[0\] does nothing/],
    [{ filters: [hook, { ...hook, afterRecieveRequest() {} }] }, /^filters\[1\].*Did you mean "afterReceiveRequest"/],
    [{ filters: [{ ...hook, order: '1' }] }, /^filters\[0\]\.order: expected a number, got text/],
    [{ filters: [{ ...hook, pattern: 'api/**' }] }, /"api\/\*\*" must start with a slash/],
    [{ filters: [{ ...hook, pattern: '/items/:id' }] }, /is not an Ant pattern/],
    [{ filters: [{ ...hook, pattern: 'FETCH /a' }] }, /unknown method/],
    [{ handlers: [{ handle() {} }] }, /^handlers\[0\]\.name: expected text/],
    [{ dispatchers: [{ pattern: '/a' }] }, /^dispatchers\[0\]\.dispatch: expected a function/],
    [{ trustProxy: ['everyone'] }, /^trustProxy: .*everyone.*'loopback'/],
    [{ logger: {} }, /^logger: expected a logger/],
  ]
  for (const [options, message] of cases) assert.throws(() => createChassis(options), { name: 'ConfigError', message })
})

test('a filter may carry members of its own', () => {
  const counting = { count: 0, orders: [], order: 3, names: new Set(), afterComplete() {} }
  assert.equal(createChassis({ filters: [counting] }).explain().filters[0].order, 3)
})

test('an adapter that is given options instead of a chassis says so', () => {
  assert.throws(() => toKoa({ accessLog: true }), { name: 'ConfigError', message: /toKoa\(createChassis\(options\)\)/ })
})
