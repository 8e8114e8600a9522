const { createChassis, iniRealm } = require('combware')
const { guard, toKoa } = require('combware/koa')
const Koa = require('koa')

const chassis = createChassis({ auth: { realms: [iniRealm('shiro.ini')], jwt: { secret: process.env.JWT_SECRET } } })

new Koa()
  .use(toKoa(chassis))
  .use(guard({ roles: ['viewer'] }))
  .use((ctx) => {
    ctx.body = []
  })
  .listen(3000)
