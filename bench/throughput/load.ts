import { connect } from 'node:net'

export const requestText = (path: string, headers: Record<string, string>) =>
  `GET ${path} HTTP/1.1\r\nHost: localhost\r\n${Object.entries(headers)
    .map(([name, value]) => `${name}: ${value}\r\n`)
    .join('')}\r\n`

/**
 * Sends `count` requests over 32 kept-alive loopback connections, one at a time on each.
 * It speaks just enough HTTP to cost far less than any server, with which it shares the machine.
 */
export async function sendLoad(port: number, count: number, nextRequest: () => string, statuses = ['200']) {
  const latencies = new Float64Array(count)
  let sent = 0
  let answered = 0
  const connection = () =>
    new Promise<void>((resolve, reject) => {
      const socket = connect({ port, host: '127.0.0.1', noDelay: true }).setEncoding('latin1')
      let received = ''
      let sentAt = 0
      const send = () => {
        if (sent++ >= count) return socket.end(resolve)
        const text = nextRequest()
        sentAt = performance.now()
        socket.write(text, 'latin1')
      }
      socket.setTimeout(30_000, () => socket.destroy(new Error('the server stopped answering')))
      socket
        .on('connect', send)
        .on('error', reject)
        .on('close', () => reject(new Error('the server hung up')))
      socket.on('data', (chunk) => {
        received += chunk
        const headEnd = received.indexOf('\r\n\r\n')
        if (headEnd < 0 || received.length < headEnd + 4 + Number(/content-length: (\d+)/i.exec(received)?.[1])) return
        if (!statuses.includes(received.slice(9, 12))) return socket.destroy(new Error(received))
        latencies[answered++] = performance.now() - sentAt
        received = ''
        send()
      })
    })
  const startedAt = performance.now()
  await Promise.all(Array.from({ length: 32 }, connection))
  return { seconds: (performance.now() - startedAt) / 1000, p99: latencies.sort()[Math.floor(count * 0.99)] }
}
