import type { Endpoint } from './registry'

/** Reads `rest://host:port?sslEnabled=true&urlPrefix=/x` or `http(s)://host:port/x`. Nothing for any other text. */
export function parseEndpoint(text: string): Endpoint | undefined {
  if (!URL.canParse(text)) return undefined
  const { protocol, host, pathname, searchParams, username, password } = new URL(text)
  if (!['rest:', 'http:', 'https:'].includes(protocol) || username || password) return undefined
  const isSecure = protocol === 'https:' || searchParams.get('sslEnabled')?.toLowerCase() === 'true'
  const origin = `${isSecure ? 'https' : 'http'}://${host}`
  if (!URL.canParse(origin)) return undefined
  const url = new URL(origin)
  // The setter escapes whatever may not stand in a request line.
  url.pathname = searchParams.get('urlPrefix') ?? pathname
  return { origin: url.origin, urlPrefix: withoutFinalSlashes(url.pathname) }
}

/** The first REST endpoint among an instance's, which may name other transports too. */
export function restEndpoint(endpoints: readonly string[]): Endpoint | undefined {
  return endpoints.map(parseEndpoint).find((endpoint) => endpoint !== undefined)
}

function withoutFinalSlashes(path: string): string {
  let end = path.length
  while (path[end - 1] === '/') end--
  return path.slice(0, end)
}
