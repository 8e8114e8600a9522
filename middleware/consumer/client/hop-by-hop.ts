import type { CallHeaders } from './call'

const hopByHop = new Set([
  ...['connection', 'keep-alive', 'te', 'trailer', 'transfer-encoding', 'upgrade'],
  ...['proxy-authenticate', 'proxy-authorization', 'proxy-connection'],
])
const none: readonly string[] = []

/** Whether a header is always about one connection. */
export const isHopByHop = (name: string) => hopByHop.has(name)

/** The further headers that one message declares to be about its connection. */
export function namedByConnection({ connection }: Readonly<CallHeaders>): readonly string[] {
  if (connection === undefined || connection === 'keep-alive') return none
  return String(connection)
    .split(',')
    .map((name) => name.trim().toLowerCase())
}
