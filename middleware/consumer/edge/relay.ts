import { PassThrough } from 'node:stream'
import { carriesBody, formatOf } from '../../bodies/formats'
import { isConsumed } from '../../bodies/raw-body'
import type { Invocation } from '../../pipeline/invocation'
import type { Reply } from '../../pipeline/reply'
import { closeWithResponse } from '../../pipeline/streams'
import type { CallHeaders } from '../client/call'
import type { Send } from '../client/client'
import { headersToRelay } from './headers'

export interface EdgeTarget {
  readonly service: string
  readonly path: string
  readonly version: string | undefined
}

/** Passes a request on and its answer back, both as streams. */
export async function relay(
  invocation: Invocation,
  { service, path, version }: EdgeTarget,
  forwardsCredentials: boolean,
  send: Send,
): Promise<Reply> {
  const { method, queryString, signal } = invocation
  const headers = headersToRelay(invocation, forwardsCredentials)
  const answer = await send({
    destination: { service },
    method,
    path: queryString ? `${path}?${queryString}` : path,
    options: {
      headers,
      body: await bodyOf(invocation, headers),
      version,
      signal,
      responseType: 'stream',
      anyStatus: true,
    },
    relayed: true,
  })
  // A handler of this chassis may yet replace the answer.
  closeWithResponse(invocation, answer.body)
  // Which sites may call is the edge's decision.
  for (const name in answer.getHeaders()) if (name.startsWith('access-control-')) answer.removeHeader(name)
  return answer
}

async function bodyOf(invocation: Invocation, headers: CallHeaders): Promise<unknown> {
  const { req } = invocation
  if (!carriesBody(req)) return undefined
  if (isConsumed(req)) {
    // The app's parser came first. What it kept is decompressed, and perhaps only the parsed value.
    headers['content-length'] = undefined
    headers['content-encoding'] = undefined
    const raw = invocation.readRawBody()
    if (formatOf(req) !== 'json') return raw
    return raw.catch(async () => Buffer.from(JSON.stringify(await invocation.readBody())))
  }
  // The client closes the stream that it is given, and closing `req` would take the answer's socket with it.
  const body = req.pipe(new PassThrough())
  return body.once('close', () => req.unpipe(body).resume())
}
