import { toUSVString } from 'node:util'
import type { CallQuery, RequestOptions } from './call'

/** A service of the registry, or a fixed origin. */
export type Destination = { service: string; origin?: undefined } | { service?: undefined; origin: string }

const serviceName = /^(?:[\w.-]{1,160}:)?[\w.-]{1,128}$/
const placeholder = /\{([\w.-]+)\}/g
const needsEscape = /[^!#-;=?-[\]_a-z~]+|%(?![\da-fA-F]{2})/g

/** `name` or `application:name`. */
export const isServiceName = (text: unknown) => typeof text === 'string' && serviceName.test(text)

/** Splits a URL and fills its template. Errors never quote the URL, which may hold a secret. */
export function resolveUrl(url: string, options: RequestOptions) {
  const [, scheme, authority = '', path = '', query = ''] =
    /^(cse|servicecomb|https?):\/\/([^/?#]*)([^?#]*)(?:\?([^#]*))?/.exec(url) ?? []
  if (!scheme) throw new TypeError('a URL must start with cse://, servicecomb://, http:// or https://')
  // In some other clients `params` is the query, and a filter that is dropped widens what a call does.
  if (options.params && !path.includes('{') && !query.includes('{') && Object.keys(options.params).length > 0) {
    throw new TypeError('params fill each {name} of a URL, and this one has none. Did you mean query?')
  }
  const destination = scheme.startsWith('http') ? { origin: originOf(scheme, authority) } : serviceOf(authority)
  return { destination, route: path, path: fillTemplate(path || '/', query, options) }
}

/** The path and query to send. */
export function fillTemplate(path: string, ownQuery: string, { params, query }: RequestOptions): string {
  const filled = fill(path, params, true)
  // Servers resolve these even when they are escaped, so no encoding keeps one in its place.
  if (/\/(?:\.|%2e){1,2}(?:[/;]|%3b|$)/i.test(filled)) throw new TypeError('a path segment cannot be "." or ".."')
  const fixed = ownQuery && fill(ownQuery, params, false)
  const added = query ? formatQuery(query) : ''
  const search = fixed && added ? `${fixed}&${added}` : fixed || added
  return search ? `${filled}?${search}` : filled
}

export function formatQuery(query: CallQuery): string {
  const pairs: string[] = []
  for (const [name, given] of query instanceof URLSearchParams ? query : Object.entries(query)) {
    for (const value of Array.isArray(given) ? given : [given]) {
      if (value !== undefined && value !== null) pairs.push(`${encode(name)}=${encode(textOf(name, value))}`)
    }
  }
  return pairs.join('&')
}

export function textOf(name: string, value: unknown): string {
  if (typeof value === 'string') return value
  if (typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint') return String(value)
  if (value instanceof Date) return value.toISOString()
  throw new TypeError(`the value of "${name}" must be text, a number, a boolean or a Date`)
}

function serviceOf(authority: string): Destination {
  const service = authority.replace('~', ':')
  if (serviceName.test(service)) return { service }
  throw new TypeError('a cse:// URL must name a service, like cse://orders/… or cse://application:orders/…')
}

function originOf(scheme: string, authority: string): string {
  const origin = `${scheme}://${authority}`
  if (!/[@{}\\\s]/.test(authority) && URL.canParse(origin)) return new URL(origin).origin
  throw new TypeError('an http(s) URL needs a host, with no template and no credentials in it')
}

function fill(template: string, params: RequestOptions['params'], isPath: boolean): string {
  let filled = ''
  let from = 0
  // An earlier throw may have left it midway.
  placeholder.lastIndex = 0
  for (let match = placeholder.exec(template); match; match = placeholder.exec(template)) {
    const name = match[1] as string
    const value = params?.[name]
    if (value === undefined || value === null) throw new TypeError(`the URL has {${name}}, so give params.${name}`)
    if (value === '' && isPath) throw new TypeError(`params.${name} is empty, which would name another path`)
    filled += escapeLiteral(template.slice(from, match.index)) + encode(textOf(name, value))
    from = match.index + match[0].length
  }
  return filled + escapeLiteral(template.slice(from))
}

/** Leaves separators and whole escapes as they are. */
const escapeLiteral = (text: string) => (/^[\w/.-]*$/.test(text) ? text : text.replace(needsEscape, encode))

const encode = (text: string) => (/^[\w.~-]*$/.test(text) ? text : encodeURIComponent(toUSVString(text)))
