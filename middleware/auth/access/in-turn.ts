/** Runs work for one key in the order given, one at a time. A key is forgotten when its work is done. */
export function inTurn() {
  const tails = new Map<string, Promise<unknown>>()
  return <T>(key: string, work: () => Promise<T>): Promise<T> => {
    const result = tails.get(key)?.then(work) ?? work()
    const release = () => tails.get(key) === tail && tails.delete(key)
    const tail: Promise<unknown> = result.then(release, release)
    tails.set(key, tail)
    return result
  }
}
