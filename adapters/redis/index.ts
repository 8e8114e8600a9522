import { boundedKey } from '../../middleware/store/bounded-key'
import type { Store } from '../../middleware/store/store'
import { ConfigError } from '../../middleware/support/config-error'
import { type Duration, toDelay } from '../../middleware/support/duration'
import { checkOptions, is } from '../../middleware/support/options'
import type { RedisClient } from './client'
import { Connection } from './connection'
import { scriptRunner, scripts } from './scripts'

export type { RedisClient }

export interface RedisStoreOptions {
  /**
   * Starts every key. Processes with the same prefix share their state. On a Cluster it must hold a hash tag.
   * @default 'combware:', and '{combware}:' on a Cluster
   */
  prefix?: string
  /** How long a call waits for Redis before it fails with 503 `store_unavailable`. @default '1s' */
  timeout?: Duration
}

/** A store that all instances share. The ioredis client stays yours to configure and to close. */
export function redisStore(client: RedisClient, options: RedisStoreOptions = {}): Store {
  const { prefix, timeoutMs } = resolveOptions(client, options)
  const connection = new Connection(client, timeoutMs)
  const runScript = scriptRunner(client)
  const valueKey = (key: string) => `${prefix}v1:value:${boundedKey(escaped(key))}`
  const counterKey = (key: string) => `${prefix}v1:count:${boundedKey(escaped(key))}`
  const write = (script: string, keys: string[], ...args: (string | number)[]) =>
    connection.run((deadline) => runScript(script, keys, args, deadline))

  return {
    async get(keys) {
      if (keys.length === 0) return []
      const values = await connection.run(async () => client.mget(keys.map(valueKey)))
      return values.map((value) => value ?? undefined)
    },
    async set(key, value, ttlMs) {
      await write(scripts.set, [valueKey(key)], value, wholeMillis(ttlMs))
    },
    async compareAndSet(key, expected, value, ttlMs) {
      const expectation = expected === undefined ? ['absent'] : ['present', expected]
      const [done] = await write(scripts.compareAndSet, [valueKey(key)], value, wholeMillis(ttlMs), ...expectation)
      return done === 1
    },
    async delete(key) {
      await write(scripts.delete, [valueKey(key), counterKey(key)])
    },
    async increment(key, by, windowMs) {
      const [count = 0, resetMs = 0] = await write(scripts.increment, [counterKey(key)], by, wholeMillis(windowMs))
      return { count, resetMs }
    },
  }
}

function resolveOptions(client: RedisClient, options: RedisStoreOptions) {
  if (typeof client?.mget !== 'function' || typeof client.status !== 'string')
    throw new ConfigError('redisStore needs an ioredis client. Write redisStore(new Redis(url))')
  checkOptions('redisStore', options, { prefix: is.text, timeout: is.duration })
  const { prefix = client.isCluster ? '{combware}:' : 'combware:', timeout = '1s' } = options
  if (client.isCluster && !/^[^{]*\{[^}]+\}/.test(prefix))
    throw new ConfigError("redisStore.prefix: a Cluster reads keys together only in one slot. Write it as '{shop}:'")
  const timeoutMs = toDelay('redisStore.timeout', timeout)
  if (timeoutMs === 0) throw new ConfigError("redisStore.timeout: no call could succeed in 0 ms. Give, say, '1s'")
  return { prefix, timeoutMs }
}

/** Leaves nothing that a glob, a hash tag or a terminal would act on, and keeps different keys different. */
const escaped = (key: string) =>
  key.replace(/[^\w:.@/-]/g, (char) => `%${char.charCodeAt(0).toString(16).padStart(4, '0')}`)

/** Redis takes whole milliseconds above 0, and no exponent. */
const wholeMillis = (ms: number) => Math.min(Math.max(1, Math.ceil(ms)), Number.MAX_SAFE_INTEGER)
