const { writeFileSync } = require('node:fs')
const { createChassis, defineSchema, iniRealm } = require('combware')
const { item, logFile, origin, routes, secret } = require('./common.cjs')

const logger = { info() {}, warn() {}, error: console.error }
const requires = { roles: ['viewer'] }
const lines = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join('\n')

function schemaOf(paths, requires) {
  const operations = paths.map((path, n) => [
    `find${n}`,
    { method: 'GET', path, requires, handle: ({ params }) => item(params.id) },
  ])
  return defineSchema({ schemaId: 'items', operations: Object.fromEntries(operations) })
}

function fullChassis(ini, options, jwt = { secret }) {
  writeFileSync(`${logFile}.ini`, ini)
  const auth = { realms: [iniRealm(`${logFile}.ini`)], jwt }
  return createChassis({ accessLog: { file: logFile }, cors: { origins: [origin] }, auth, logger, ...options })
}

const twoUsers = '[users]\nann = unused, viewer\nbob = unused'

module.exports = {
  requires,
  empty: () => createChassis({ logger }),
  forOwnRoutes: () => fullChassis(twoUsers),
  withSchemas: (options, jwt) => fullChassis(twoUsers, { schemas: [schemaOf(routes(), requires)], ...options }, jwt),
  /** Size 1 is 200 operations, 200 URL rules, 10,000 users and 100 permissions a role. */
  sized(size) {
    const ini = [
      twoUsers,
      lines(10_000 * size, (n) => `user${n} = unused${n}, viewer`),
      `[roles]\nviewer = ${lines(100 * size, (n) => `thing${n}:read`).replaceAll('\n', ', ')}, item:read`,
      `[urls]\n${lines(200 * size, (n) => `/api/r${n}/** = authc, perms[item:read]`)}`,
    ]
    return fullChassis(ini.join('\n'), { schemas: [schemaOf(routes(200 * size), requires)] })
  },
}
