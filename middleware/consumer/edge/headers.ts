import type { IncomingMessage } from 'node:http'
import { contextHeader } from '../../pipeline/context-header'
import type { Invocation } from '../../pipeline/invocation'
import type { CallHeaders } from '../client/call'
import { isHopByHop, namedByConnection } from '../client/hop-by-hop'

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

const staysAtTheEdge = (name: string) =>
  isHopByHop(name) || name === 'host' || name === 'expect' || name.startsWith(':') || trustedInside.test(name)

/**
 * Runs before any filter, on every route. Were the headers that `Connection` names dropped later,
 * an outsider could take away one that a filter had set or judged.
 */
export function screenHeaders({ headers }: IncomingMessage): void {
  if (contextHeader in headers) delete headers[contextHeader]
  for (const name of namedByConnection(headers)) {
    if (name !== 'content-length' && !staysAtTheEdge(name)) delete headers[name]
  }
}

export function headersToRelay({ req, ip, secure }: Invocation, forwardsCredentials: boolean): CallHeaders {
  const headers: CallHeaders = {}
  for (const [name, value] of Object.entries(req.headers)) {
    const isWithheld = !forwardsCredentials && (name === 'authorization' || name === 'cookie')
    if (!isWithheld && !staysAtTheEdge(name)) headers[name] = value
  }
  headers['x-forwarded-for'] = ip
  headers['x-forwarded-proto'] = secure ? 'https' : 'http'
  headers['x-forwarded-host'] = req.headers.host
  return headers
}
