// Rules come from one installed copy, and the chassis from another.
const { createChassis, iniRealm } = require('combware')
const { toExpress } = require('combware/express')
const second = require('combware-again')
const { guard } = require('combware-again/express')
const express = require('express')

const find = {
  method: 'GET',
  path: '/orders',
  requires: { roles: ['viewer'] },
  handle: () => second.reply(200, [second.getSubject().principal]),
}
const chassis = createChassis({
  auth: { realms: [iniRealm('shiro.ini')], jwt: { secret: process.env.JWT_SECRET } },
  schemas: [second.defineSchema({ schemaId: 'orders', operations: { find } })],
})

express()
  .use(toExpress(chassis))
  .get('/guarded', guard({ roles: ['viewer'] }), (_req, res) => res.json([]))
  .listen(3000)
