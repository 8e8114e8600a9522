import { redisStore } from 'combware/redis'
import { describeWithRedis, startRedis } from '../../support/redis'
import { storeContract } from '../../support/store-contract'

const patient = { timeout: '20s' }

describeWithRedis('the Redis store keeps the contract', () =>
  storeContract(async (t) => redisStore((await startRedis(t)).client(), patient)),
)
