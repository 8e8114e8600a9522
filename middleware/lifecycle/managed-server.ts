import { once } from 'node:events'
import type { Server as HttpServer, IncomingMessage, ServerResponse } from 'node:http'
import type { Http2Session } from 'node:http2'
import type { ListenOptions, Server, Socket } from 'node:net'
import { ConfigError } from '../support/config-error'
import { isUpgraded, listenCount, stopAccepting } from './node-internals'
import type { OpenRequests } from './open-requests'
import type { ListenAddress, ServerLimits } from './server-settings'
import { endsWithin, nextTurn } from './waiting'

const maxListenMillis = 10_000

/** A server that was given to `start`: its port, its limits and its connections, from one run to the next. */
export class ManagedServer {
  /** With the bytes that each had moved at the last sweep. */
  private readonly sockets = new Map<Socket, number>()
  private readonly sessions = new Set<Http2Session>()
  private readonly ownLimits: ServerLimits = {}
  private lastAddress: ListenOptions | undefined
  private listenCountAtRest = 1
  private listened: Promise<unknown> | undefined
  private listening = new AbortController()

  constructor(readonly server: Server & Partial<Pick<HttpServer, 'closeIdleConnections' | 'closeAllConnections'>>) {
    const track = (socket: Socket) => {
      this.sockets.set(socket, -1)
      socket.once('close', () => this.sockets.delete(socket))
    }
    server.on('connection', track).on('secureConnection', track)
    server.on('session', (session: Http2Session) => {
      this.sessions.add(session)
      session.once('close', () => this.sessions.delete(session))
    })
  }

  /** Call it in the tick of `start`, since a `listen()` just before may fail on the next. */
  expectListen(): void {
    this.server.off('request', closeAfterReply)
    this.listening = new AbortController()
    this.listened = this.wasToldToListen ? this.outcomeOfListen() : undefined
  }

  /** Rejects with the server's own error. A server that nobody gives an address is left for its owner to open. */
  async listen(address: ListenAddress | undefined): Promise<void> {
    const { server } = this
    if (!this.listened && !this.wasToldToListen) {
      if (address?.sslEnabled && !('setSecureContext' in server)) {
        throw new ConfigError('the address says sslEnabled=true, but the server has no TLS. Give start an https server')
      }
      const where = address ? { host: address.host, port: address.port } : this.lastAddress
      if (!where) return
      server.listen(where)
    }
    if (await endsWithin(maxListenMillis, this.listened ?? this.outcomeOfListen())) return
    throw new Error('the server is not listening. It was closed, or failed to listen, before start was called')
  }

  /** A limit that is not set goes back to what the server had. */
  applyLimits(limits: ServerLimits): void {
    const target = this.server as ServerLimits
    for (const name of Object.keys(limits) as (keyof ServerLimits)[]) {
      if (limits[name] !== undefined && !(name in this.ownLimits)) this.ownLimits[name] = target[name]
      if (name in this.ownLimits) target[name] = limits[name] ?? this.ownLimits[name]
    }
  }

  async close(): Promise<void> {
    const { server } = this
    // Lets a listen that is failing report to us, and not as an uncaught exception.
    await nextTurn()
    const address = server.address()
    if (address) {
      this.lastAddress = typeof address === 'string' ? { path: address } : { host: address.address, port: address.port }
    }
    if (this.wasToldToListen) stopAccepting(server)
    this.listenCountAtRest = listenCount(server)
    this.listening.abort()
    server.prependListener('request', closeAfterReply)
    for (const session of this.sessions) session.close()
  }

  /** Closes what has been silent since the last sweep, and asks upgraded connections to end. */
  sweep(requests: OpenRequests): void {
    let isSettled = true
    for (const [socket, before] of this.sockets) {
      const moved = socket.bytesRead + socket.bytesWritten
      this.sockets.set(socket, moved)
      if (isUpgraded(socket)) socket.end()
      else if (moved === 0 && before === 0) socket.destroy()
      else if (requests.on(socket)?.res.writableEnded === false) continue
      // Node takes a connection for idle once its response is ended, even if most of that is not sent yet.
      else if (moved !== before || socket.writableLength > 0) isSettled = false
    }
    const isFlushing = requests.running.some(({ res }) => res.writableEnded)
    if (isSettled && !isFlushing) this.server.closeIdleConnections?.()
  }

  countConnections(): Promise<number> {
    return new Promise((resolve) => this.server.getConnections((_error, count = 0) => resolve(count)))
  }

  cut(): void {
    for (const session of this.sessions) session.destroy()
    for (const socket of this.sockets.keys()) socket.destroy()
    this.server.closeAllConnections?.()
  }

  private get wasToldToListen(): boolean {
    return this.server.listening || listenCount(this.server) > this.listenCountAtRest
  }

  private outcomeOfListen(): Promise<unknown> {
    if (this.server.listening) return Promise.resolve()
    const outcome = once(this.server, 'listening', { signal: this.listening.signal })
    // It is awaited only when the start comes to the transport.
    outcome.catch(() => {})
    return outcome
  }
}

/** Reaches the routes that are mounted ahead of combware too. */
function closeAfterReply(_req: IncomingMessage, res: ServerResponse): void {
  res.shouldKeepAlive = false
}
