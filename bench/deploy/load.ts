import { setTimeout as sleep } from 'node:timers/promises'
import { Client } from 'undici'

/** Keeps one request running on each of some kept-alive connections, and counts how they end. A cold shop has no products. */
export function startLoad(port: number, connections: number) {
  const counts = { requests: 0, failed: 0, cold: 0 }
  let isRunning = true

  async function keepAsking() {
    const client = new Client(`http://127.0.0.1:${port}`, { headersTimeout: 10_000, bodyTimeout: 10_000 })
    while (isRunning) {
      counts.requests++
      try {
        const { statusCode, body } = await client.request({ method: 'GET', path: '/products' })
        const products = await body.text()
        if (statusCode !== 200) throw new Error(`status ${statusCode}`)
        if (JSON.parse(products).length === 0) counts.cold++
      } catch {
        counts.failed++
        // A failure is quicker than an answer, and would otherwise be counted many times over.
        await sleep(20)
      }
    }
    await client.close()
  }

  const clients = Array.from({ length: connections }, keepAsking)
  return {
    counts,
    async stop() {
      isRunning = false
      await Promise.all(clients)
    },
  }
}
