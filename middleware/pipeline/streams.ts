import { Readable, Stream } from 'node:stream'
import type { ReadableStream as NodeWebStream } from 'node:stream/web'
import type { Awaitable } from '../support/awaitable'
import type { Invocation } from './invocation'
import { isWebStream, type Reply } from './reply'

export const isEventStream = (contentType: unknown) => /^text\/event-stream/i.test(String(contentType))

export function toReadable(stream: NodeJS.ReadableStream | ReadableStream): Readable {
  if (stream instanceof Readable) return stream
  return isWebStream(stream) ? Readable.fromWeb(stream as NodeWebStream) : new Readable().wrap(stream)
}

const ignore = () => {}

/** Sees that a stream is closed with the response, whether or not it is ever sent. */
export function closeWithResponse(invocation: Invocation, body: unknown): void {
  if (isWebStream(body)) invocation.onComplete(() => body.locked || body.cancel())
  if (!(body instanceof Stream) || body.listeners('error').includes(ignore)) return
  // Whoever sends the stream reports its errors; until then, one must not be an uncaught exception.
  body.on('error', ignore)
  invocation.onComplete(() => (body as Readable).destroy?.())
}

/** Waits for a stream's first bytes without taking them, so that a file that will not open is an ordinary failure. */
export function untilStarted(reply: Reply): Awaitable<Reply> {
  const stream = reply.body
  if (!(stream instanceof Readable) || isEventStream(reply.getHeader('content-type'))) return reply
  if (stream.errored) throw stream.errored
  if (stream.destroyed || stream.readableLength > 0 || stream.readableFlowing !== null) return reply
  return new Promise((resolve, reject) => {
    const settle = () => {
      stream.off('readable', settle).off('close', settle).off('end', settle).off('error', settle)
      // A stream notices on the next tick that it has no 'readable' listener, and will not flow before.
      process.nextTick(() => (stream.errored ? reject(stream.errored) : resolve(reply)))
    }
    stream.on('readable', settle).on('close', settle).on('end', settle).on('error', settle)
  })
}
