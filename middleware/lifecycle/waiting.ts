import timers from 'node:timers/promises'
import type { Awaitable } from '../support/awaitable'

// Taken at load, so that an app's test with fake timers can still stop its chassis.
export const { setTimeout: sleep, setImmediate: nextTurn } = timers

/** Waits for `work`, but no longer than `millis`. Says whether it ended in time, and rejects if it failed in time. */
export async function endsWithin(millis: number, work: Awaitable<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined
  const timeUp = new Promise<false>((resolve) => {
    timer = setTimeout(resolve, millis, false)
  })
  try {
    return await Promise.race([Promise.resolve(work).then(() => true), timeUp])
  } finally {
    clearTimeout(timer)
  }
}

/** A promise that is settled from outside. */
export class Latch {
  open: () => void = () => {}
  readonly opened = new Promise<void>((resolve) => {
    this.open = resolve
  })
}
