// Loads a service at five times its capacity, with each kind of protection and with none. `--quick` is a short run.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { Agent } from 'node:http'
import { join } from 'node:path'
import { applyLoad, type Tally } from './load'
import { backend, capacity, type Scenario, scenarios } from './scenarios'

const quick = process.argv.includes('--quick')
const calmSeconds = quick ? 1 : 5
const overloadSeconds = quick ? 2 : 20
const flatMegabytes = 2

function percentile(latencies: number[], share: number): number {
  return [...latencies].sort((a, b) => a - b)[Math.floor(latencies.length * share)] ?? Number.NaN
}

function summary({ served, refused, lost }: Tally): string {
  const part = (name: string, latencies: number[]) => {
    const [median, tail] = [0.5, 0.99].map((share) => percentile(latencies, share).toFixed(1))
    return `${name} ${latencies.length}${latencies.length > 0 ? ` (p50 ${median} ms, p99 ${tail} ms)` : ''}`
  }
  return `${part('served', served)}, ${part('refused', refused)}, lost ${lost}`
}

async function measure(scenario: Scenario): Promise<Record<string, boolean>> {
  const service = fork(join(__dirname, 'service.ts'), [scenario], { execArgv: ['--import', 'tsx', '--expose-gc'] })
  const agent = new Agent({ keepAlive: true })
  const reply = async (): Promise<number> =>
    (await once(service, 'message', { signal: AbortSignal.timeout(60_000) }))[0]
  try {
    const port = await reply()
    const phase = async (name: string, load: number, seconds: number) => {
      const tally = await applyLoad(agent, port, capacity * load, seconds)
      service.send('memory')
      const megabytes = (await reply()) / 2 ** 20
      console.log(`  ${`${name}, ${load}x`.padEnd(18)}${megabytes.toFixed(1).padStart(6)} MB  ${summary(tally)}`)
      return { ...tally, megabytes }
    }
    await phase('calm', 0.5, calmSeconds)
    // The first spell also compiles the code and opens the connections, so growth is measured from its end.
    const first = await phase('overload', 5, overloadSeconds)
    const second = await phase('overload', 5, overloadSeconds)
    const after = await phase('recovery', 0.5, calmSeconds)
    return {
      'answers every request': first.lost + second.lost === 0,
      'refuses at once': percentile(second.refused, 0.9) < backend.workMs,
      'keeps serving': second.served.length >= 0.7 * capacity * overloadSeconds,
      'memory is flat': second.megabytes - first.megabytes < flatMegabytes,
      recovers: after.served.length >= 0.95 * (after.served.length + after.refused.length + after.lost),
    }
  } finally {
    agent.destroy()
    service.kill()
  }
}

async function main(): Promise<void> {
  console.log(`The service can do ${capacity} requests a second. Memory is what it holds after a collection.`)
  const verdicts: Record<string, Record<string, boolean>> = {}
  for (const scenario of Object.keys(scenarios) as Scenario[]) {
    console.log(scenario)
    const verdict = await measure(scenario)
    verdicts[scenario] = verdict
    const holds = Object.values(verdict).every(Boolean)
    if (holds === (scenario === 'unprotected')) process.exitCode = 1
  }
  console.table(verdicts)
}

void main()
