import type { Readable } from 'node:stream'
import type { Reply } from '../../pipeline/reply'
import { checkOptions, is, type OptionRules } from '../../support/options'
import type { CallOptions, RequestOptions } from './call'
import type { CallPlan } from './outbound-call'
import { resolveUrl } from './url'

/** Resolves to the decoded body. `Body` is your word for its type; nothing checks it. */
export interface ClientMethod {
  (url: string, options: RequestOptions & { responseType: 'stream' }): Promise<Readable>
  (url: string, options: RequestOptions & { responseType: 'bytes' }): Promise<Buffer>
  (url: string, options: RequestOptions & { responseType: 'text' }): Promise<string>
  <Body = unknown>(url: string, options?: RequestOptions): Promise<Body>
}

/** Calls `cse://[application:]service/path`, or a plain `http(s)://` URL. A failed call throws a RemoteException. */
export interface Client {
  get: ClientMethod
  post: ClientMethod
  put: ClientMethod
  patch: ClientMethod
  delete: ClientMethod
  /** Resolves to the whole Reply, with its status and headers. */
  request<Body = unknown>(method: string, url: string, options?: RequestOptions): Promise<Reply<Body>>
}

export type Send = (plan: CallPlan) => Promise<Reply>

export const callRules: OptionRules<CallOptions> = {
  headers: is.rule('a plain object', (value) => is.object.test(value) && !(Symbol.iterator in (value as object))),
  context: is.object,
  timeout: is.duration,
  signal: is.rule('an AbortSignal', (value) => typeof (value as AbortSignal | null)?.aborted === 'boolean'),
  idempotent: is.boolean,
  forwardToken: is.boolean,
  version: is.text,
  fallback: is.function,
  responseType: is.oneOf('json', 'text', 'bytes', 'stream'),
  maxReplySize: is.positive,
}

const requestRules: OptionRules<RequestOptions> = {
  ...callRules,
  params: is.object,
  query: is.object,
  body: is.rule('anything', () => true),
  anyStatus: is.boolean,
}

/** Looks only at what is given, since this runs for every call. The full check then words the mistake. */
export function checkCallOptions<T extends object>(options: T, rules: OptionRules<T>): void {
  for (const name in options) {
    const value = options[name]
    if (value !== undefined && !rules[name]?.test?.(value)) checkOptions('options', options, rules)
  }
}

export function createClient(send: Send): Client {
  function request(method: string, url: string, options: RequestOptions = {}): Promise<Reply> {
    try {
      checkCallOptions(options, requestRules)
      const { destination, route, path } = resolveUrl(url, options)
      return send({ destination, method: method.toUpperCase(), route, path, options })
    } catch (error) {
      return Promise.reject(error)
    }
  }
  const bodyOf = (method: string) =>
    ((url: string, options?: RequestOptions) => request(method, url, options).then(({ body }) => body)) as ClientMethod
  return {
    get: bodyOf('GET'),
    post: bodyOf('POST'),
    put: bodyOf('PUT'),
    patch: bodyOf('PATCH'),
    delete: bodyOf('DELETE'),
    request: request as Client['request'],
  }
}
