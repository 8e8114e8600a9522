const { createSecretKey } = require('node:crypto')
const SonicBoom = require('sonic-boom')

const { BENCH_SECRET: secret, BENCH_LOG: logFile } = process.env
const origin = 'https://shop.example'

module.exports = {
  secret,
  logFile,
  origin,
  key: createSecretKey(Buffer.from(secret)),
  /** The peers get the same buffered writer that combware uses. */
  logStream: () => new SonicBoom({ dest: logFile, minLength: 16_000, maxWrite: 64_000, sync: false }),
  routes: (count = 200) => Array.from({ length: count }, (_, n) => `/api/r${n}/items/:id`),
  item: (id) => ({ id, name: 'Green tea', price: 450 }),
}
