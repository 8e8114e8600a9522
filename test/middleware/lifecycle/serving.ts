import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect } from 'node:net'
import { createChassis } from 'combware'
import supertest from 'supertest'
import { memoryLogger } from '../../support/memory-logger'
import { deferred } from '../../support/wire'

/** A chassis with a listening server that has not been given to it yet. */
export async function listening(t, host, options = {}, routes = {}) {
  const logger = memoryLogger()
  const chassis = createChassis({ logger, ...options })
  const server = createServer(
    { keepAliveTimeout: 600_000 },
    host.listener(chassis, { routes: { 'GET /': () => 'ok', ...routes } }),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => {
    server.close().closeAllConnections()
    return chassis.stop()
  })
  const { port } = server.address()
  return { chassis, server, logger, port, request: supertest(`http://127.0.0.1:${port}`) }
}

export async function started(t, host, options = {}, routes = {}) {
  const served = await listening(t, host, options, routes)
  await served.chassis.start(served.server)
  return served
}

/** A step that tells when it is reached, and then waits for the test. */
export function pause(result?) {
  const [reached, released] = [deferred(), deferred()]
  const step = () => {
    reached.resolve()
    return released.promise.then(() => result)
  }
  return { step, reached: reached.promise, release: released.resolve }
}

/** A kept-alive connection that keeps all that it receives. */
export async function connection(port) {
  const socket = connect(port, '127.0.0.1')
  const client = {
    socket,
    received: '',
    closed: new Promise((resolve) => socket.on('close', resolve)),
    get: (path) => socket.write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`),
  }
  socket
    .on('error', () => {})
    .on('data', (chunk) => {
      client.received += chunk
    })
  await once(socket, 'connect')
  return client
}
