import { PassThrough } from 'node:stream'
import { carriesBody, formatOf } from '../../bodies/formats'
import { isConsumed } from '../../bodies/raw-body'
import type { Invocation } from '../../pipeline/invocation'
import type { Reply } from '../../pipeline/reply'
import { closeWithResponse } from '../../pipeline/streams'
import type { CallHeaders } from '../client/call'
import type { Send } from '../client/client'
import { hopByHopIn } from '../client/received-reply'

export interface EdgeTarget {
  readonly service: string
  readonly path: string
  readonly version: string | undefined
}

/** What a provider may take for the word of a proxy or of a service. Some servers read `_` as `-`. */
const trustedInside = new RegExp(
  `^(?:${[
    'forwarded(?:-for)?|x-forwarded(?:-.*)?|front-end-https|x-url-scheme|x-host',
    '(?:x-real|x-client|client|true-client|x-cluster-client|cf-connecting|fastly-client)-ip',
    'x-original-.*|x-rewrite-url|x-http-method(?:-override)?|x-method-override',
    'x-(?:cse|scb|src)-.*|proxy',
  ]
    .join('|')
    .replaceAll('-', '[-_]')})$`,
)

/** Passes a request on and its answer back, both as streams. */
export async function relay(
  invocation: Invocation,
  { service, path, version }: EdgeTarget,
  forwardsCredentials: boolean,
  send: Send,
): Promise<Reply> {
  const { method, queryString, signal } = invocation
  const headers = headersOf(invocation, forwardsCredentials)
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

function headersOf({ req, ip, secure }: Invocation, forwardsCredentials: boolean): CallHeaders {
  const isHop = hopByHopIn(req.headers)
  const headers: CallHeaders = {}
  for (const [name, value] of Object.entries(req.headers)) {
    const isWithheld = !forwardsCredentials && (name === 'authorization' || name === 'cookie')
    const isOfThisHop = isHop(name) || name === 'host' || name === 'expect' || name.startsWith(':')
    if (!isWithheld && !isOfThisHop && !trustedInside.test(name)) headers[name] = value
  }
  headers['x-forwarded-for'] = ip
  headers['x-forwarded-proto'] = secure ? 'https' : 'http'
  headers['x-forwarded-host'] = req.headers.host
  return headers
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
