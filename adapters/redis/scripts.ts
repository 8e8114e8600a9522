import type { RedisClient } from './client'

/**
 * A write can outlive its caller, in a stalled socket or among the commands that ioredis sends again after a
 * reconnect. So each script takes a deadline on Redis's clock as its last argument, and does nothing after it.
 * It answers with that clock, followed by its results if it ran.
 */
const beforeDeadline = (body: string) => `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
if now > tonumber(ARGV[#ARGV]) then return {now} end
${body}`

export const scripts = {
  set: beforeDeadline(`
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return {now, 1}`),

  compareAndSet: beforeDeadline(`
local expected = ARGV[3] == 'present' and ARGV[4]
if redis.call('GET', KEYS[1]) ~= expected then return {now, 0} end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return {now, 1}`),

  delete: beforeDeadline(`
return {now, redis.call('DEL', KEYS[1], KEYS[2])}`),

  increment: beforeDeadline(`
local by, left = tonumber(ARGV[1]), redis.call('PTTL', KEYS[1])
if left < 0 then
  if by > 0 then redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2]) end
  return {now, math.max(by, 0), tonumber(ARGV[2])}
end
local count = redis.call('INCRBY', KEYS[1], ARGV[1])
if count < 0 then count = redis.call('INCRBY', KEYS[1], -count) end
return {now, count, math.max(left, 1)}`),
}

/** Runs scripts, and learns from each answer how Redis's clock stands to ours. */
export function scriptRunner(client: RedisClient) {
  let clockOffset: number | undefined

  return async (script: string, keys: string[], args: (string | number)[], deadline: number): Promise<number[]> => {
    // The first script counts as late, as may one after a clock jump or a slow answer. Its own answer mends that.
    do {
      const redisDeadline = clockOffset === undefined ? 0 : Math.floor(deadline + clockOffset)
      const answer = await client.eval(script, keys.length, ...keys, ...args, redisDeadline)
      const [redisNow = 0, ...results] = (answer as unknown[]).map(Number)
      // The answer's way back makes this err on the early side, so no write runs after its caller has given up.
      clockOffset = redisNow - performance.now()
      if (results.length > 0) return results
    } while (performance.now() < deadline && client.status === 'ready')
    throw new Error('the write reached Redis too late, and was dropped')
  }
}
