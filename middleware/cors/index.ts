import type { ServerResponse } from 'node:http'
import onHeaders from 'on-headers'
import vary from 'vary'
import type { Part, PartContext } from '../part'
import type { Invocation } from '../pipeline/invocation'
import { failure } from '../pipeline/invocation-exception'
import { type Reply, reply } from '../pipeline/reply'
import { andThen } from '../support/awaitable'
import { ConfigError } from '../support/config-error'
import { toMillis } from '../support/duration'
import { type CorsOptions, resolveCorsOptions } from './options'
import { compileOrigins } from './origins'

export interface CorsChassisOptions {
  /** Which other sites' pages may call this service. @default off */
  cors?: CorsOptions | false
}
export const corsOptionNames = ['cors'] as const

const defaultMethods = ['GET', 'HEAD', 'PUT', 'PATCH', 'POST', 'DELETE']
const alwaysExposed = ['Retry-After', 'RateLimit-Limit', 'RateLimit-Remaining', 'RateLimit-Reset', 'WWW-Authenticate']

export function createCors({ cors }: CorsChassisOptions, { settings }: PartContext): Part {
  const options = resolveCorsOptions(cors, settings)
  if (!options) return {}
  const origins = typeof options.origins === 'function' ? options.origins : [options.origins].flat()
  const isOpen = Array.isArray(origins) && origins.includes('*')
  if (isOpen && options.credentials) {
    throw new ConfigError("cors: '*' with credentials would let any site act as your users. List the origins instead")
  }
  const allows = isOpen ? () => true : compileOrigins('cors.origins', origins)
  const exposed = [...new Set([...(options.exposedHeaders ?? []), ...alwaysExposed])].join(', ')
  const answerPreflight = preflightAnswer(options)

  const allow = (res: ServerResponse, origin: string) => {
    res.setHeader('Access-Control-Allow-Origin', origin)
    if (options.credentials) res.setHeader('Access-Control-Allow-Credentials', 'true')
  }

  function afterReceiveRequest(invocation: Invocation) {
    const { res, method, headers } = invocation
    const { origin } = headers
    // At the last moment, since the app may set a Vary of its own.
    if (!isOpen) onHeaders(res, varyByOrigin)
    if (origin === undefined && !isOpen) return undefined
    return andThen(allows(origin as string, invocation), (isAllowed) => {
      const isPreflight = method === 'OPTIONS' && origin !== undefined && headers['access-control-request-method']
      if (!isAllowed && isPreflight) throw failure('origin_refused', 'this origin may not call this service')
      if (!isAllowed) return undefined
      allow(res, isOpen ? '*' : (origin as string))
      if (isPreflight) return answerPreflight(invocation)
      res.setHeader('Access-Control-Expose-Headers', exposed)
      return undefined
    })
  }

  return { entry: { name: 'cors', afterReceiveRequest } }
}

function varyByOrigin(this: ServerResponse): void {
  if (this.hasHeader('vary')) vary(this, 'Origin')
  else this.setHeader('Vary', 'Origin')
}

function preflightAnswer({ methods = defaultMethods, allowedHeaders, maxAge }: CorsOptions) {
  const fixed = {
    'Access-Control-Allow-Methods': methods.join(', ').toUpperCase(),
    'Access-Control-Max-Age': maxAge === undefined ? undefined : toSeconds(toMillis('cors.maxAge', maxAge)),
  }
  return ({ res, headers }: Invocation): Reply => {
    if (!allowedHeaders) vary(res, 'Access-Control-Request-Headers')
    const allowed = allowedHeaders?.join(', ') ?? headers['access-control-request-headers']
    return reply(204, undefined, { ...fixed, 'Access-Control-Allow-Headers': allowed || undefined })
  }
}

function toSeconds(millis: number): number {
  if (millis === 0 || millis >= 1000) return Math.floor(millis / 1000)
  throw new ConfigError(
    `cors.maxAge: a number is milliseconds, and ${millis} is under a second. Write '${millis}s' for seconds`,
  )
}
