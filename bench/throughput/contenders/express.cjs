const express = require('express')
const { item, key, logStream, origin, routes } = require('./common.cjs')

/** No contender works out ETags. */
const newApp = () => express().set('etag', false).set('x-powered-by', false)

function withRoutes(app, ...guards) {
  for (const path of routes()) app.get(path, ...guards, (req, res) => res.json(item(req.params.id)))
  return app
}

function behind(chassis, addRoutes = (app) => app) {
  return { listener: addRoutes(newApp().use(require('combware/express').toExpress(chassis))), chassis }
}

const combware = () => require('./combware.cjs')

module.exports = {
  router: () => ({ listener: withRoutes(newApp()) }),
  stack() {
    const viewersOnly = (req, res, next) => (req.auth.roles.includes('viewer') ? next() : res.sendStatus(403))
    const app = newApp()
      .use(require('morgan')('common', { stream: logStream() }))
      .use(require('cors')({ origin: [origin] }))
      .use(require('express-jwt').expressjwt({ secret: key, algorithms: ['HS256'] }))
    return { listener: withRoutes(app, viewersOnly).use((error, _req, res, _next) => res.sendStatus(error.status)) }
  },
  emptyRouter: () => behind(combware().empty(), withRoutes),
  schemas: () => behind(combware().withSchemas()),
  ownRoutes: () =>
    behind(combware().forOwnRoutes(), (app) => withRoutes(app, require('combware/express').guard(combware().requires))),
}
