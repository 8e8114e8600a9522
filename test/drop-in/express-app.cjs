// An Express 4 app of the usual kind. Its argument holds the few lines that its owner adds for combware.
const { createServer } = require('node:http')
const { join } = require('node:path')
const compression = require('compression')
const express = require('express4')
const session = require('express-session')
const helmet = require('helmet')
const multer = require('multer')
const { Passport } = require('passport')
const { Strategy: LocalStrategy } = require('passport-local')
const { WebSocketServer } = require('ws')

const pass = (_req, _res, next) => next()

module.exports = function createApp({
  middleware = pass,
  guard = () => pass,
  onUpgrade = async () => {},
  caller,
} = {}) {
  const passport = new Passport()
  passport.use(new LocalStrategy((name, password, done) => done(null, password === 'old-password' && { name })))
  passport.serializeUser((user, done) => done(null, user.name))
  passport.deserializeUser((name, done) => done(null, { name }))

  const app = express()
  app.use(helmet())
  app.use(middleware)
  app.use(compression())
  app.use(express.json(), express.urlencoded({ extended: false }))
  app.use(session({ secret: 'for tests', resave: false, saveUninitialized: false }))
  app.use(passport.session())
  app.use('/static', express.static(join(__dirname, 'public')))

  app.post('/session', passport.authenticate('local', { successRedirect: '/session' }))
  app.get('/session', (req, res) => res.json({ user: req.user ?? null }))
  app.post('/avatar', multer().single('avatar'), guard({ roles: ['viewer'] }), (req, res) => {
    res.json({ size: req.file.size, note: req.body.note, caller: caller?.() })
  })

  const orders = express.Router({ mergeParams: true })
  orders.get('/', (req, res) => res.json(Array.from({ length: 200 }, (_, id) => ({ id, shop: req.params.shop }))))
  orders.post('/', (req, res) => res.status(201).json(req.body))
  orders.delete('/:id', guard({ roles: ['administrator'] }), (_req, res) => res.sendStatus(204))
  orders.get('/:id', (_req, _res, next) => next(Object.assign(new Error('no such order'), { isOurs: true })))
  app.use('/api', express.Router().use('/shops/:shop/orders', orders))

  app.use((_req, res) => res.status(404).send('<h1>Lost?</h1>'))
  app.use((error, _req, res, next) => (error.isOurs ? res.status(422).json({ problem: error.message }) : next(error)))

  const sockets = new WebSocketServer({ noServer: true })
  return createServer(app).on('upgrade', async (req, socket, head) => {
    socket.on('error', () => {})
    try {
      const subject = await onUpgrade(req)
      sockets.handleUpgrade(req, socket, head, (ws) => ws.send(`hello ${subject?.principal ?? 'stranger'}`))
    } catch ({ status }) {
      socket.end(`HTTP/1.1 ${status} Refused\r\n\r\n`)
    }
  })
}
