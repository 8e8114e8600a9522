// Compiled under each module setting, beside passport's typings, with library checks on.
import { createChassis, Get, getSubject, type Invocation, iniRealm, RequiresRoles, RestSchema } from 'combware'
import { casbinRealm } from 'combware/casbin'
import { guard, toExpress } from 'combware/express'
import { toKoa } from 'combware/koa'
import { toNode } from 'combware/node'
import { redisStore } from 'combware/redis'
import { serviceCenter } from 'combware/service-center'
import express from 'express'
import type {} from 'passport'

declare global {
  namespace Express {
    interface User {
      email: string
    }
  }
}

@RestSchema({ schemaId: 'orders', path: '/orders' })
class Orders {
  @Get('/{id}')
  @RequiresRoles('viewer')
  find({ params, subject }: Invocation) {
    return { id: params.id, seenBy: subject.principal }
  }
}

const chassis = createChassis({
  auth: { realms: [iniRealm('shiro.ini')], jwt: { secret: process.env.JWT_SECRET } },
  schemas: [new Orders()],
})

express()
  .use(toExpress(chassis))
  .get('/items/:id', guard({ roles: ['viewer'] }), (req, res) => {
    const id: string = req.params.id
    res.json({ id, email: req.user?.email, principal: getSubject().principal })
  })

// @ts-expect-error A misspelt option does not compile.
export const misspelt = () => createChassis({ accesslog: true })

export const otherAdapters = [casbinRealm, toKoa, toNode, redisStore, serviceCenter]
