import assert from 'node:assert/strict'
import { type TestContext, test } from 'node:test'
import type { Store } from 'combware'
import { until } from './wire'

const hour = 3_600_000

/** What every store must do. */
export function storeContract(open: (t: TestContext) => Store | Promise<Store>): void {
  test('gives values back in the order asked, and nothing for the absent', async (t) => {
    const store = await open(t)
    await store.set('a', 'one', hour)
    await store.set('b', '', hour)
    await store.set('a', 'twö', hour + 0.5)
    assert.deepEqual(await store.get(['b', 'c', 'a']), ['', undefined, 'twö'])
    assert.deepEqual(await store.get([]), [])
  })

  test('lets values and counters lapse', async (t) => {
    const store = await open(t)
    await store.set('brief', 'x', 20)
    await store.compareAndSet('swapped', undefined, 'x', 20)
    await store.set('spent', 'x', 0)
    await store.set('lasting', 'x', hour)
    await store.increment('hits', 5, 20)
    await until(async () => (await store.increment('hits', 0, hour)).count === 0)
    assert.deepEqual(await store.get(['brief', 'swapped', 'spent', 'lasting']), [undefined, undefined, undefined, 'x'])
    assert.deepEqual(await store.increment('hits', 1, hour), { count: 1, resetMs: hour })
  })

  test('swaps a value only for the one expected, and tells empty from absent', async (t) => {
    const store = await open(t)
    assert.equal(await store.compareAndSet('k', '', 'x', hour), false)
    assert.equal(await store.compareAndSet('k', undefined, '', hour), true)
    assert.equal(await store.compareAndSet('k', undefined, 'x', hour), false)
    assert.equal(await store.compareAndSet('k', 'other', 'x', hour), false)
    assert.equal(await store.compareAndSet('k', '', 'last', hour), true)
    assert.deepEqual(await store.get(['k']), ['last'])
  })

  test('has one winner among racing swaps, and loses no racing count', async (t) => {
    const store = await open(t)
    const racers = Array.from({ length: 50 }, (_, index) => index + 1)
    const won = await Promise.all(racers.map((racer) => store.compareAndSet('k', undefined, String(racer), hour)))
    assert.equal(won.filter(Boolean).length, 1)
    assert.deepEqual(await store.get(['k']), [String(won.indexOf(true) + 1)])
    const counters = await Promise.all(racers.map(() => store.increment('hits', 1, hour)))
    assert.deepEqual(new Set(counters.map(({ count }) => count)), new Set(racers))
  })

  test('keeps a counter at 0 or above, in the window that it began with', async (t) => {
    const store = await open(t)
    assert.deepEqual(await store.increment('hits', -1, 5000), { count: 0, resetMs: 5000 })
    assert.deepEqual(await store.increment('hits', 2, hour), { count: 2, resetMs: hour })
    assert.equal((await store.increment('hits', -5, hour)).count, 0)
    const { count, resetMs } = await store.increment('hits', 1, 10 * hour)
    assert.equal(count, 1)
    assert.ok(resetMs > hour / 2 && resetMs <= hour)
  })

  test('keeps a value and a counter of one name apart, and deletes both', async (t) => {
    const store = await open(t)
    await store.increment('k', 3, hour)
    assert.deepEqual(await store.get(['k']), [undefined])
    await store.set('k', 'x', hour)
    assert.equal((await store.increment('k', 1, hour)).count, 4)
    await store.delete('k')
    assert.deepEqual(await store.get(['k']), [undefined])
    assert.equal((await store.increment('k', 1, hour)).count, 1)
  })

  test('keeps odd and long keys apart', async (t) => {
    const store = await open(t)
    const long = 'x'.repeat(10_000)
    const odd = ['', ' ', '%0020', '\ud800', '\ud801', '\ufffd', '{a}', '*', 'a\r\nb', '__proto__']
    const keys = odd.flatMap((key) => [key, long + key])
    for (const [index, key] of keys.entries()) await store.set(key, String(index), hour)
    assert.deepEqual(await store.get(keys), Object.keys(keys))
  })
}
