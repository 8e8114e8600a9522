// What a stop must know and Node has no public way to ask. The tests hold each of these on every Node we support.
import type { ServerResponse } from 'node:http'
import type { Server, Socket } from 'node:net'

/** The server that accepted a connection. */
export const serverOf = (socket: Socket) => (socket as { server?: Server | null }).server ?? undefined

/** An 'upgrade' listener would tell too, but having one changes how Node treats such requests. */
export const isUpgraded = (socket: Socket) => (socket as { parser?: unknown }).parser === null

/** 1 at first, and one more for each `listen()` and `close()`. It shows a listen that still waits for a name lookup. */
export const listenCount = (server: Server) => (server as { _listeningId?: number })._listeningId ?? 1

/** Headers given to `writeHead` alone are not kept for `getHeader`. */
export function contentTypeOf(res: ServerResponse): unknown {
  const head = (res as { _header?: string | null })._header ?? ''
  return res.getHeader('content-type') ?? /^content-type: *(.*)/im.exec(head)?.[1]
}

/** `close()` would also destroy the idle connections at once, with any request that is on its way over one. */
export function stopAccepting(server: Server): void {
  Object.assign(server, { closeIdleConnections() {} })
  try {
    server.close()
  } finally {
    Reflect.deleteProperty(server, 'closeIdleConnections')
  }
}
