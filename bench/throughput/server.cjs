// One contender, such as `koa.schemas`, in a process of its own. It runs on plain Node, against the build.
const { once } = require('node:events')
const { createServer } = require('node:http')
const jwt = require('jsonwebtoken')
const { key } = require('./contenders/common.cjs')

async function main([host, name]) {
  const contenders = require(`./contenders/${host}.cjs`)
  const startedAt = performance.now()
  const { listener, chassis } = await contenders[name]()
  const server = createServer(listener).listen(0, '127.0.0.1')
  await once(server, 'listening')
  await chassis?.start(server)
  const startMs = performance.now() - startedAt

  const tokenFor = async (sub, roles) =>
    chassis?.auth.enabled
      ? (await chassis.auth.issueTokens(sub)).access_token
      : jwt.sign({ sub, roles }, key, { expiresIn: '15m' })
  const tokens = { viewer: await tokenFor('ann', ['viewer']), other: await tokenFor('bob', []) }
  process.send({ port: server.address().port, tokens, startMs })

  process.on('message', ({ collect }) => {
    if (collect) globalThis.gc()
    const { user, system } = process.cpuUsage()
    process.send({ cpuMicros: user + system, ...process.memoryUsage() })
  })
  process.on('disconnect', () => process.exit())
}

main(process.argv[2].split('.'))
