import { isRefusal } from './refusals'

/**
 * Runs store work for one key in the order given, one at a time. When the store is down, all who wait fail at once,
 * rather than each after a timeout of its own. A key is forgotten when its work is done.
 */
export function inTurn() {
  const tails = new Map<string, Promise<unknown>>()
  return <T>(key: string, work: () => Promise<T>): Promise<T> => {
    const result = tails.get(key)?.then(work) ?? work()
    const tail = result.catch((error) => {
      if (isRefusal(error) && error.code === 'store_unavailable') throw error
    })
    const release = () => tails.get(key) === tail && tails.delete(key)
    tail.then(release, release)
    tails.set(key, tail)
    return result
  }
}
