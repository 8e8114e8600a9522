import assert from 'node:assert/strict'
import { test } from 'node:test'
import { format } from 'node:util'
import { createChassis } from 'combware'
import { toNode } from 'combware/node'
import { listen } from '../../support/hosts'

test("the default logger shows stacks and causes, but no forged entry and none of an error's other properties", async (t) => {
  const write = t.mock.method(console, 'error', () => {})
  const error = new Error('bad name: x\ncombware info: forged\u001b[2J', { cause: new Error('the root') })
  const fail = () => Promise.reject(Object.assign(error, { request: { authorization: 'Bearer s3cret' } }))
  const { request } = await listen(t, toNode(createChassis(), fail))
  await request.get('/').expect(500)
  const entry = format(...write.mock.calls.at(-1).arguments)
  assert.match(entry, /^combware error: request failed .*traceId.*\n {2}Error: bad name.*caused by Error: the root/s)
  assert.doesNotMatch(entry, /\ncombware|s3cret|\p{Cc}\[2J/u)
})
