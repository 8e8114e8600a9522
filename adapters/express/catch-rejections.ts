import type { ServerResponse } from 'node:http'
import { isThenable } from '../../middleware/support/awaitable'
import type { ExpressRequest, Handle, Layer, NextFunction, Router } from './express-types'

// Express 4 ignores what a handler returns, so a rejected one hangs its request and ends the process.
// Here each layer of the app learns what Express 5 does. Layers change one by one; their prototype does not.

const covered = new WeakSet<Layer | Handle>()

/** Covers a router's layers. Nested routers follow as requests enter them, which takes in routes added later. */
export function catchRejections({ stack, params }: Router): void {
  const last = stack.at(-1)
  if (!last?.handle_request || covered.has(last)) return
  for (const layer of stack) if (!covered.has(layer)) cover(layer)
  for (const callbacks of Object.values(params ?? {})) callbacks.splice(0, Infinity, ...callbacks.map(coverParam))
}

function cover(layer: Layer): void {
  covered.add(layer)
  layer.handle_request = (req, res, next) => {
    const { handle } = layer
    if (handle.length > 3) return next()
    const nested = layer.route ?? handle._router ?? (handle.stack && (handle as Router))
    if (nested) catchRejections(nested)
    else if (layer.name === 'mounted_app') coverOnEntry(req, res)
    call(handle, [req, res, next], next)
  }
  layer.handle_error = (error, req, res, next) => {
    if (layer.handle.length === 4) call(layer.handle, [error, req, res, next], next)
    else next(error)
  }
}

function coverParam(callback: Handle): Handle {
  if (covered.has(callback)) return callback
  const wrapped: Handle = (...args) => call(callback, args, args[2] as NextFunction)
  covered.add(wrapped)
  return wrapped
}

/** A mounted app hides in a closure. It shows itself as `req.app` just before it assigns `res.locals`. */
function coverOnEntry(req: ExpressRequest, res: ServerResponse & { locals?: unknown }): void {
  const { locals } = res
  Object.defineProperty(res, 'locals', {
    configurable: true,
    get: () => locals,
    set(value: unknown) {
      Object.defineProperty(res, 'locals', { configurable: true, enumerable: true, writable: true, value })
      if (req.app._router) catchRejections(req.app._router)
    },
  })
}

function call(handle: Handle, args: unknown[], next: NextFunction): void {
  try {
    const result = handle(...args)
    if (isThenable(result)) result.then(undefined, (error) => next(error || new Error('Rejected promise')))
  } catch (error) {
    next(error)
  }
}
