import { once } from 'node:events'
import { type AddressInfo, connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

/** Sends a request line exactly as written, which HTTP clients would tidy first. */
export async function rawRequest(port: number, requestLine: string, headers: Record<string, string> = {}) {
  const lines = Object.entries({ Host: 'localhost', Connection: 'close', ...headers }).map((pair) => pair.join(': '))
  const socket = connect(port, '127.0.0.1')
  socket.write(`${requestLine} HTTP/1.1\r\n${lines.join('\r\n')}\r\n\r\n`, 'latin1')
  const text = Buffer.concat(await socket.toArray()).toString()
  const split = text.indexOf('\r\n\r\n')
  return { status: Number(text.slice(9, 12)), head: text.slice(0, split), body: text.slice(split + 4), text }
}

/** A loopback port that nobody listened on a moment ago. */
export async function freePort(): Promise<number> {
  const probe = createServer()
  await once(probe.listen(0, '127.0.0.1'), 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return port
}

/** Waits until `check` gives something truthy, and returns it. The limit only ends a test that has failed. */
export async function until<T>(check: () => T | Promise<T>, limitMs = 20_000): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; await sleep(5)) {
    const result = await check()
    if (result) return result
  }
  throw new Error(`never came true: ${check}`)
}

/** A promise that the test settles. */
export function deferred<T = void>() {
  let resolve: (value: T) => void
  let reject: (error: unknown) => void
  const promise = new Promise<T>((...settlers) => {
    ;[resolve, reject] = settlers
  })
  return { promise, resolve, reject }
}
