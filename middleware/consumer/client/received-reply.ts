import { PendingReply } from '../../pipeline/reply'
import { noAnswer } from '../remote-exception'
import type { CallHeaders } from './call'
import { isHopByHop, namedByConnection } from './hop-by-hop'
import type { OutboundCall } from './outbound-call'

export const isSuccess = (status: number) => status >= 200 && status < 300

/** Another service's answer. It holds no header about the connection, so it can be sent on as it is. */
export class ReceivedReply extends PendingReply {
  constructor(status: number, headers: CallHeaders, body?: unknown) {
    super(status, body)
    const named = namedByConnection(headers)
    for (const name in headers) {
      if (name !== 'content-length' && !isHopByHop(name) && !named.includes(name)) this.change(name, headers[name])
    }
    // Last, since Node recodes a Content-Disposition that follows it, and a file's name could then break the line.
    if ('content-length' in headers) this.change('content-length', headers['content-length'])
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
