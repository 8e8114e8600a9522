import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'

setFlagsFromString('--expose-gc')

export const collectGarbage: () => void = runInNewContext('gc')

/** The bytes of the heap that are still in use after `work`. */
export function bytesKeptBy(work: () => void): number {
  const heapInUse = () => {
    collectGarbage()
    return process.memoryUsage().heapUsed
  }
  const before = heapInUse()
  work()
  return heapInUse() - before
}
