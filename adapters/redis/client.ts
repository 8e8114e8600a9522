/** The part of an ioredis `Redis` or `Cluster` that the store uses. */
export interface RedisClient {
  readonly status: string
  readonly isCluster?: boolean
  connect(): Promise<unknown>
  once(event: 'ready', listener: () => void): unknown
  mget(keys: string[]): Promise<(string | null)[]>
  eval(script: string, keyCount: number, ...keysAndArguments: (string | number)[]): Promise<unknown>
}
