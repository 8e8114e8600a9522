/** Gives 0 for a request that it admits, and otherwise the milliseconds until it would admit one. */
export type Admit = (state: LimiterState, limit: number, bucket: number, now: number) => number

/** What one configured key has counted. It outlives updates, so that a new limit does not start from nothing. */
export interface LimiterState {
  level: number
  /** When the present second began. */
  since: number
}

const second = 1000

const fixedWindow: Admit = (state, limit, _bucket, now) => {
  if (now - state.since >= second || now < state.since) {
    state.since = now
    state.level = 0
  }
  return take(state, limit, now)
}

/** Holds `bucket` requests, and lets `limit` of them out at each whole second. */
const leakyBucket: Admit = (state, limit, bucket, now) => {
  if (now < state.since) state.since = now
  const seconds = Math.floor((now - state.since) / second)
  state.level = Math.max(0, Math.min(state.level, bucket) - seconds * limit)
  state.since = state.level === 0 ? now : state.since + seconds * second
  return take(state, bucket, now)
}

function take(state: LimiterState, room: number, now: number): number {
  if (state.level >= room) return state.since + second - now
  state.level++
  return 0
}

/** In ServiceComb, TokenBucket is LeakyBucket by another name. */
export const strategies = new Map([
  ['FixedWindow', fixedWindow],
  ['LeakyBucket', leakyBucket],
  ['TokenBucket', leakyBucket],
])
