import type { ServerResponse } from 'node:http'

/** Puts the arguments of `writeHead` on the response, without writing anything. */
export function applyHead(res: ServerResponse, [status, ...rest]: unknown[]): void {
  res.statusCode = status as number
  if (typeof rest[0] === 'string') res.statusMessage = rest[0]
  const headers = rest.find((argument) => typeof argument === 'object' && argument !== null) ?? {}
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries(headers)) res.setHeader(name, value as string)
    return
  }
  // A list is flat, or holds pairs, and may repeat a name.
  const flat: string[] = Array.isArray(headers[0]) ? headers.flat() : headers
  const seen = new Set<string>()
  for (let at = 0; at < flat.length; at += 2) {
    const [name, value] = flat.slice(at, at + 2) as [string, string]
    if (seen.has(name.toLowerCase())) res.appendHeader(name, value)
    else res.setHeader(name, value)
    seen.add(name.toLowerCase())
  }
}
