import { type EventEmitter, errorMonitor } from 'node:events'
import type { Server, Socket } from 'node:net'
import { type Awaitable, attempt } from '../support/awaitable'
import { byOrder } from '../support/by-order'
import type { Logger } from '../support/logger'
import { checkPlugin, is } from '../support/options'

type Handle = (error: Error, socket: Socket | undefined) => Awaitable<unknown>

/** Hears of errors that belong to no request, such as a reset or malformed HTTP. Node still deals with them itself. */
export type ServerExceptionHandler = Handle | { order?: number; handle: Handle }

/** Begins to report a server's errors, and returns the function that ends it. */
export type ReportErrors = (server: Server) => () => void

export function errorReporter(given: readonly ServerExceptionHandler[], logger: Logger): ReportErrors | undefined {
  if (given.length === 0) return undefined
  const plugins = given.map((handler) => (typeof handler === 'function' ? { handle: handler, order: 0 } : handler))
  for (const [index, plugin] of plugins.entries()) {
    checkPlugin(`serverExceptionHandlers[${index}]`, plugin, { order: is.number, handle: is.required(is.function) })
  }
  const handlers = byOrder(plugins)
  const told = new WeakSet<Error>()

  function report(error: Error, socket?: Socket): void {
    if (!(error instanceof Object) || told.has(error)) return
    told.add(error)
    for (const handler of handlers) {
      attempt(
        () => handler.handle(error, socket),
        (err) => logger.error({ err }, 'a server exception handler failed'),
      )
    }
  }

  // Monitors, since a listener for 'error' or 'clientError' would switch off Node's own handling.
  const monitor = (socket: Socket) => (socket as EventEmitter).on(errorMonitor, (error) => report(error, socket))
  return (server: EventEmitter) => {
    const listeners = new Map<string | symbol, Parameters<EventEmitter['on']>[1]>([
      [errorMonitor, report],
      ['connection', monitor],
      ['secureConnection', monitor],
      ['tlsClientError', report],
      ['sessionError', (error) => report(error)],
    ])
    if (server.listenerCount('clientError') > 0) listeners.set('clientError', report)
    for (const [event, listener] of listeners) server.on(event, listener)
    return () => {
      for (const [event, listener] of listeners) server.off(event, listener)
    }
  }
}
