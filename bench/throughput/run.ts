// `npm run bench [-- --quick] [-- --rounds 9] [-- --only <regexp>] [-- --profile <folder>]`
import assert from 'node:assert/strict'
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { cases, targets } from './cases'
import { assertDoesTheWork, origin, resigner, startContender } from './contender'
import { requestText, sendLoad } from './load'

const { values: flags } = parseArgs({
  options: {
    quick: { type: 'boolean' },
    rounds: { type: 'string' },
    only: { type: 'string' },
    profile: { type: 'string' },
  },
})
const rounds = Number(flags.rounds ?? (flags.quick ? 1 : 9))

const requestsPerRound = flags.quick ? 500 : 10_000
// A process that has idled through the others' turns is slow at first, the more so the larger its heap.
const requestsToWake = flags.quick ? 100 : 3000

const quantile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)]
const median = (values: number[]) => quantile(values, 0.5)
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`)

async function prepare(name: string, { server, open = false, fresh = false, route = 100 }) {
  const profiling = flags.profile
    ? ['--cpu-prof', `--cpu-prof-dir=${flags.profile}`, `--cpu-prof-name=${name}.cpuprofile`.replace('@koa/', '')]
    : []
  const contender = await startContender(server, profiling)
  const path = `/api/r${route}/items/42`
  await assertDoesTheWork(contender, path, !open)
  const requestWith = (token) => requestText(path, { Origin: origin, Authorization: `Bearer ${token}` })
  const sameRequest = requestWith(contender.tokens.viewer)
  const newToken = resigner(contender.tokens.viewer)

  async function measure() {
    // Signed beforehand, so that the load is as quick as for any other case.
    const requests = fresh && Array.from({ length: requestsToWake + requestsPerRound }, () => requestWith(newToken()))
    const nextRequest = () => (fresh ? requests.pop() : sameRequest)
    await sendLoad(contender.port, requestsToWake, nextRequest)
    const before = await contender.usage()
    const { seconds, p99 } = await sendLoad(contender.port, requestsPerRound, nextRequest)
    const { cpuMicros, rss } = await contender.usage()
    if (!open) assert.ok(contender.takeLog() > requestsPerRound * 20, `${name} must write its access log`)
    return { rate: requestsPerRound / seconds, cpu: (cpuMicros - before.cpuMicros) / requestsPerRound, p99, rss }
  }
  return { name, contender, measure, samples: [] }
}

async function main() {
  const runs = []
  for (const [name, shape] of Object.entries(cases)) {
    if (new RegExp(flags.only ?? '').test(name)) runs.push(await prepare(name, shape))
  }
  for (let round = 0; round <= rounds; round++) {
    process.stderr.write(round < 1 ? '\nwarming up ' : `\nround ${round} of ${rounds} `)
    for (const run of round % 2 ? runs : runs.toReversed()) {
      const sample = await run.measure()
      if (round > 0) run.samples.push(sample)
      process.stderr.write('.')
    }
  }
  for (const { contender } of runs) await contender.stop()
  report(runs)
}

function report(runs) {
  console.log(
    `\n\nNode ${process.version}, ${cpus().length} cores of ${cpus()[0].model}, medians of ${rounds} rounds\n`,
  )
  row('Contender', 'Requests/s', 'CPU µs/request', 'p99 ms', 'RSS MB', 'Start ms')
  row(...Array(6).fill('---'))
  for (const { name, samples, contender } of runs) {
    const of = (key) => median(samples.map((sample) => sample[key]))
    row(
      name,
      of('rate').toFixed(0),
      of('cpu').toFixed(1),
      of('p99').toFixed(1),
      (of('rss') / 2 ** 20).toFixed(0),
      contender.startMs.toFixed(0),
    )
  }
  console.log('\nRequests per CPU second, as the median (and quartiles) of the ratios within each round\n')
  row('Contender', 'Against', 'Ratio', 'Target', 'Result')
  row(...Array(5).fill('---'))
  for (const [name, peer, target] of targets) {
    const [ours, theirs] = [name, peer].map((wanted) => runs.find((run) => run.name === wanted)?.samples)
    if (!ours || !theirs) continue
    const ratios = ours.map(({ cpu }, round) => theirs[round].cpu / cpu)
    const range = [0.25, 0.75].map((share) => quantile(ratios, share).toFixed(2)).join('–')
    const result = target ? (median(ratios) >= target ? 'met' : '**missed**') : ''
    row(name, peer, `${median(ratios).toFixed(2)} (${range})`, target ?? '', result)
  }
}

main()
