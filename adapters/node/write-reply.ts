import type { ServerResponse } from 'node:http'
import { Readable } from 'node:stream'
import { prepare } from '../../middleware/pipeline/payload'
import type { PendingReply } from '../../middleware/pipeline/reply'
import { isEventStream } from '../../middleware/pipeline/streams'
import type { Awaitable } from '../../middleware/support/awaitable'
import { flushEvents, type ResponseHold } from './response-hold'

/** Sends a reply straight to the response, in place of whatever `hold` kept back. */
export function writeReply(reply: PendingReply, res: ServerResponse, hold: ResponseHold | undefined): Awaitable<void> {
  hold?.drop()
  const payload = prepare(reply, res)
  const write = <T>(call: () => T) => (hold ? hold.instead(call) : call())
  if (payload instanceof Readable && res.req.method !== 'HEAD') return pump(payload, res, write)
  write(() => res.end(payload instanceof Readable ? undefined : payload))
}

async function pump(source: Readable, res: ServerResponse, write: <T>(call: () => T) => T): Promise<void> {
  let wake = () => {}
  // One lasting listener: compression moves 'drain' listeners to its own stream, where `once` cannot remove them.
  res.on('drain', () => wake())
  res.once('close', () => {
    source.destroy()
    wake()
  })
  if (isEventStream(res.getHeader('content-type'))) write(() => res.flushHeaders())
  for await (const chunk of source) {
    const wantsMore = write(() => res.write(chunk))
    flushEvents(res)
    if (res.destroyed) return
    if (wantsMore) continue
    await new Promise<void>((resolve) => {
      wake = resolve
    })
  }
  write(() => res.end())
}
