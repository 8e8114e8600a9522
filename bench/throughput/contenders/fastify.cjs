const { item, logStream, origin, routes, secret } = require('./common.cjs')

async function stack(verify) {
  const app = require('fastify')()
  const log = logStream()
  await app.register(require('@fastify/cors'), { origin: [origin] })
  await app.register(require('@fastify/jwt'), { secret, verify: { algorithms: ['HS256'], ...verify } })
  app.addHook('onResponse', ({ ip, method, url }, reply, done) => {
    log.write(`${ip} - - ${new Date().toISOString()} "${method} ${url}" ${reply.statusCode} ${reply.elapsedTime}\n`)
    done()
  })
  async function viewersOnly(request, reply) {
    const { roles } = await request.jwtVerify()
    if (!roles.includes('viewer')) return reply.code(403).send()
  }
  for (const path of routes()) app.get(path, { onRequest: viewersOnly }, ({ params }) => item(params.id))
  await app.ready()
  return { listener: app.routing }
}

module.exports = {
  stack: () => stack(),
  /** With the cache of verified tokens that its JWT library offers. */
  cached: () => stack({ cache: true }),
}
