import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'

type Writer = (this: ServerResponse, chunk?: unknown, encoding?: unknown, callback?: unknown) => unknown

/** Starts counting a response's body as it leaves, after any compression. The result tells the count so far. */
export function countBodyBytes(res: ServerResponse): () => number {
  // Middleware that wrapped these before us, such as compression, writes past any wrapper of ours.
  const isWrapped = Object.hasOwn(res, 'write') || Object.hasOwn(res, 'end')
  return isWrapped && res.req.httpVersionMajor === 1 ? countOnSocket(res) : countWrites(res)
}

function countWrites(res: ServerResponse): () => number {
  const target = res as unknown as Record<'write' | 'end', Writer>
  let bytes = 0
  const counting = (method: Writer): Writer =>
    function (chunk, encoding, callback) {
      // Set, not added: HTTP/2's `end` calls `write`.
      const total = bytes + (res.finished || res.destroyed ? 0 : sizeOf(chunk, encoding))
      const result = method.call(this, chunk, encoding, callback)
      bytes = total
      return result
    }
  target.write = counting(target.write)
  target.end = counting(target.end)
  return () => bytes
}

function sizeOf(chunk: unknown, encoding: unknown): number {
  if (typeof chunk !== 'string') return ArrayBuffer.isView(chunk) ? chunk.byteLength : 0
  return Buffer.byteLength(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : undefined)
}

/** The count takes in the few bytes that frame each chunk of a chunked reply. */
function countOnSocket(res: ServerResponse & { _header?: string | null }): () => number {
  let written = () => 0
  const start = (socket: Socket) => {
    const before = socket.bytesWritten
    written = () => socket.bytesWritten - before
  }
  // A pipelined response gets the socket when the one before it has finished, and hands it on likewise.
  if (res.socket) start(res.socket)
  else res.once('socket', start)
  let total: number | undefined
  res.prependListener('finish', () => {
    total = written()
  })
  return () => Math.max(0, (total ?? written()) - (res._header?.length ?? 0))
}
