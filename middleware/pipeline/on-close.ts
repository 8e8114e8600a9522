import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'

const waitingOn = new WeakMap<Socket, Set<() => void>>()

/** Calls `listener` once, when the response has ended or its connection has closed. */
export function onClose(req: IncomingMessage, res: ServerResponse, listener: () => void): void {
  if (res.closed || req.socket.closed) queueMicrotask(listener)
  else if (res.socket) res.on('close', listener)
  else onPipelinedClose(req.socket, res, listener)
}

/** A pipelined response that still waits for its socket never hears that the socket closed. */
function onPipelinedClose(socket: Socket, res: ServerResponse, listener: () => void): void {
  const waiting = waitingOn.get(socket) ?? new Set()
  if (!waitingOn.has(socket)) {
    waitingOn.set(socket, waiting)
    socket.once('close', () => {
      for (const close of waiting) close()
    })
  }
  const close = () => waiting.delete(close) && listener()
  waiting.add(close)
  res.on('close', close)
}
