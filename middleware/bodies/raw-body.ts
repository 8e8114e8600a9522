import type { IncomingMessage } from 'node:http'
import type { Invocation } from '../pipeline/invocation'
import { tooLarge } from './limits'

/** Requests whose bytes were read here and put back, perhaps by another chassis. */
const restored = new WeakSet<IncomingMessage>()

/** Whether someone has taken bytes from the request for good. */
export function isConsumed(req: IncomingMessage): boolean {
  return req.readableEnded || (req.readableDidRead && !restored.has(req)) || req.readableEncoding !== null
}

export const clientLeft = () => new DOMException('the client left', 'AbortError')

/** Refuses a body that announces itself as too large, before any of it is read. */
export function checkLength({ headers }: IncomingMessage, limit: number): void {
  if (Number(headers['content-length']) > limit) throw tooLarge('the body', limit)
}

/** Reads the whole body and puts it back, so that to any later parser or pipe the request is as new. */
export function peekBody(invocation: Invocation, limit: number): Promise<Buffer> {
  const { req } = invocation
  checkLength(req, limit)
  if (req.destroyed) throw clientLeft()
  // Node discards an unread body by itself, but not one that was begun, which would stall the connection.
  invocation.onComplete(() => req.listenerCount('data') === 0 && req.resume())
  const announced = Number(req.headers['content-length'])

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let size = 0

    const settle = (error?: Error) => {
      req.off('readable', take).off('close', abort)
      const bytes = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)
      // In this same tick, before the stream finds itself empty and ends. A 'data' listener has had them already.
      if (size > 0 && req.listenerCount('data') === 0) {
        req.unshift(bytes)
        restored.add(req)
      }
      // A stream notices on the next tick that it has no 'readable' listener, and will not flow before.
      process.nextTick(() => (error ? reject(error) : resolve(bytes)))
    }
    const abort = () => settle(clientLeft())
    const take = (): boolean => {
      while (req.readableLength > 0 && size <= limit) {
        const chunk: Buffer = req.read()
        chunks.push(chunk)
        size += chunk.length
      }
      const isWhole = announced >= 0 ? size >= announced : req.complete
      if (size > limit) settle(tooLarge('the body', limit))
      else if (isWhole) settle()
      return isWhole || size > limit
    }

    if (take()) return
    // Asked for now, since the read that a new listener would cause could come after the end, and make it fire.
    req.read(0)
    req.on('readable', take).on('close', abort)
  })
}
