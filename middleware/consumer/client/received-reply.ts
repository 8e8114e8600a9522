import { PendingReply } from '../../pipeline/reply'
import { noAnswer } from '../remote-exception'
import type { CallHeaders } from './call'
import type { OutboundCall } from './outbound-call'

const hopByHop = new Set([
  ...['connection', 'keep-alive', 'te', 'trailer', 'transfer-encoding', 'upgrade'],
  ...['proxy-authenticate', 'proxy-authorization', 'proxy-connection'],
])

/** The test for headers that are about one connection: the standard ones, and those that `Connection` names. */
export function hopByHopIn({ connection }: Readonly<CallHeaders>): (name: string) => boolean {
  if (connection === undefined || connection === 'keep-alive') return isStandardHop
  const named = String(connection)
    .toLowerCase()
    .split(/\s*,\s*/)
  return (name) => isStandardHop(name) || named.includes(name)
}

const isStandardHop = (name: string) => hopByHop.has(name)

export const isSuccess = (status: number) => status >= 200 && status < 300

/** Another service's answer. It holds no header about the connection, so it can be sent on as it is. */
export class ReceivedReply extends PendingReply {
  constructor(status: number, headers: CallHeaders, body?: unknown) {
    super(status, body)
    const isHop = hopByHopIn(headers)
    for (const name in headers) if (!isHop(name)) this.change(name, headers[name])
  }
}

/** An error's body is always read by its type, and kept as text when it is not the JSON that it claims to be. */
export function decodeReply(call: OutboundCall, status: number, headers: CallHeaders, bytes: Buffer): ReceivedReply {
  const answer = new ReceivedReply(status, headers)
  const type = headers['content-type']?.toString()
  const asked = isSuccess(status) || call.options.anyStatus ? call.options.responseType : undefined
  const format = asked ?? formatOf(type, headers['content-encoding'])
  if (format === 'bytes') answer.body = asked || bytes.length > 0 ? bytes : undefined
  else if (format === 'text') answer.body = decodeText(bytes, type)
  else if (bytes.length > 0) {
    const text = decodeText(bytes, type)
    try {
      answer.body = JSON.parse(text)
      answer.alwaysJson = true
    } catch {
      const isPromised = isSuccess(status) && (asked ?? type) !== undefined
      if (isPromised) throw noAnswer(call, 'bad_reply', 'answered with a body that is not valid JSON')
      answer.body = text
    }
  }
  return answer
}

function formatOf(type: string | undefined, encoding: unknown): 'json' | 'text' | 'bytes' {
  if (encoding !== undefined && encoding !== 'identity') return 'bytes'
  if (type === undefined || /^[^;]*[/+]json\s*(?:;|$)/i.test(type)) return 'json'
  return /^text\/|^[^;]*[/+](?:xml|yaml|x-www-form-urlencoded)\s*(?:;|$)/i.test(type) ? 'text' : 'bytes'
}

function decodeText(bytes: Buffer, type = ''): string {
  const charset = /charset="?(?!utf-8)([\w-]+)/i.exec(type)?.[1]
  if (charset === undefined && bytes[0] !== 0xef) return bytes.toString()
  try {
    // It also drops a byte-order mark.
    return new TextDecoder(charset).decode(bytes)
  } catch {
    return bytes.toString()
  }
}
