import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { createChassis, memoryStore } from 'combware'
import { bytesKeptBy } from '../../support/garbage'
import { storeContract } from '../../support/store-contract'

const hour = 3_600_000

describe('the memory store keeps the contract', () => storeContract(() => memoryStore()))

test('answers without a promise', () => {
  const store = memoryStore()
  assert.equal(store.compareAndSet('k', undefined, 'x', hour), true)
  assert.deepEqual(store.get(['k']), ['x'])
})

test('a full store refuses a new value and forgets none', (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: hour })
  const store = memoryStore({ maxValues: 2 })
  store.set('brief', 'x', 5000)
  store.set('lasting', 'x', hour)
  const full = { status: 503, code: 'store_unavailable' }
  assert.throws(() => store.set('new', 'x', hour), full)
  assert.throws(() => store.compareAndSet('new', undefined, 'x', hour), full)
  store.set('lasting', 'changed', hour)
  assert.deepEqual(store.get(['brief', 'lasting', 'new']), ['x', 'changed', undefined])

  t.mock.timers.tick(5000)
  store.set('new', 'x', hour)
  assert.deepEqual(store.get(['brief', 'lasting', 'new']), [undefined, 'changed', 'x'])
})

function flood(store, prefix, count) {
  for (let index = 0; index < count; index++) assert.equal(store.increment(`${prefix}${index}`, 1, hour).count, 1)
}
const countOf = (store, key) => store.increment(key, 0, hour).count

test('a flood of flow-control counters touches neither values nor login counters', () => {
  const store = memoryStore({ maxValues: 2, maxCounters: 10 })
  store.set('revoked', 'x', hour)
  store.increment('login', 1, hour)
  flood(store, 'flow:', 5000)
  store.set('another', 'x', hour)
  assert.deepEqual(store.get(['revoked', 'another']), ['x', 'x'])
  assert.equal(countOf(store, 'login'), 1)
  assert.equal(Array.from({ length: 5000 }, (_, index) => countOf(store, `flow:${index}`)).filter(Boolean).length, 10)
})

test('a counter of ten hits outlasts nine tables of newcomers', () => {
  const store = memoryStore({ maxCounters: 100 })
  for (let hit = 0; hit < 10; hit++) store.increment('throttled', 1, hour)
  flood(store, 'first', 850)
  assert.equal(countOf(store, 'throttled'), 10)
  flood(store, 'second', 200)
  assert.equal(countOf(store, 'throttled'), 0)
})

test('a newcomer among heavy counters is not the next to go', () => {
  const store = memoryStore({ maxCounters: 100 })
  for (let index = 0; index < 100; index++) store.increment(`heavy${index}`, 12, hour)
  for (let guess = 1; guess <= 10; guess++) {
    assert.equal(store.increment('victim', 1, hour).count, guess)
    flood(store, `between${guess}-`, 5)
  }
})

test('a long key takes no more room than a short one', () => {
  const store = memoryStore()
  // As a caller's name is, when it comes out of a header.
  const longKey = (index) => `flow:${JSON.parse(`"${index}${'x'.repeat(15_000)}"`)}`
  const bytes = bytesKeptBy(() => {
    for (let index = 0; index < 1000; index++) {
      store.increment(longKey(index), 1, hour)
      store.set(longKey(index), 'x', hour)
    }
  })
  assert.ok(bytes < 3_000_000, `2000 keys keep ${bytes} bytes`)
  assert.deepEqual([countOf(store, longKey(7)), store.get([longKey(7)])], [1, ['x']])
})

test('a clock that is set back does not stretch a window', (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 2 * hour })
  const store = memoryStore()
  store.increment('hits', 1, 1000)
  t.mock.timers.setTime(hour)
  assert.deepEqual(store.increment('hits', 1, 1000), { count: 2, resetMs: 1000 })
})

test('a mistake in the options is named', () => {
  assert.throws(() => memoryStore({ maxValues: 0 }), /memoryStore\.maxValues: expected a whole number/)
  assert.throws(() => createChassis({ store: new Map() as never }), /store: it has no method compareAndSet/)
})
