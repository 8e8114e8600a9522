import { type Agent, get } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'

const patienceMs = 1500

/** The latencies of the requests served and of those refused with 429 or 503, and how many got anything else. */
export interface Tally {
  served: number[]
  refused: number[]
  lost: number
}

/** Sends at a steady rate whether or not answers come, as independent users do. */
export async function applyLoad(agent: Agent, port: number, rate: number, seconds: number): Promise<Tally> {
  const tally: Tally = { served: [], refused: [], lost: 0 }
  const sent: Promise<void>[] = []
  const total = rate * seconds
  for (const start = performance.now(); sent.length < total; await sleep(2)) {
    const due = Math.min(total, ((performance.now() - start) * rate) / 1000)
    while (sent.length < due) sent.push(send(agent, port, tally))
  }
  await Promise.all(sent)
  return tally
}

async function send(agent: Agent, port: number, tally: Tally): Promise<void> {
  const start = performance.now()
  const status = await new Promise<number | undefined>((resolve) => {
    const target = { agent, host: '127.0.0.1', port, path: '/orders', signal: AbortSignal.timeout(patienceMs) }
    const request = get(target, (res) => res.resume().on('close', () => resolve(res.complete ? res.statusCode : 0)))
    request.on('error', () => resolve(undefined))
  })
  if (status === 200) tally.served.push(performance.now() - start)
  else if (status === 429 || status === 503) tally.refused.push(performance.now() - start)
  else tally.lost++
}
