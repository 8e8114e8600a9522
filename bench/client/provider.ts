// Answers each request with fixed bytes. It parses nothing, so that the caller is what limits the rate.
import { createServer } from 'node:net'

const body = JSON.stringify({ id: 7, name: 'lamp', inStock: true })
const answer = Buffer.from(
  `HTTP/1.1 200 OK\r\nContent-Type: application/json; charset=utf-8\r\nContent-Length: ${body.length}\r\n` +
    `Date: ${new Date().toUTCString()}\r\nConnection: keep-alive\r\nKeep-Alive: timeout=600\r\n\r\n${body}`,
)

const server = createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {})
  socket.on('data', (chunk) => chunk.includes('\r\n\r\n') && socket.write(answer))
})
server.listen(0, '127.0.0.1', () => process.send(server.address().port))
process.on('disconnect', () => process.exit())
