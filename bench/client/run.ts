// Compares calls through chassis.client with bare undici, on loopback. `--quick` only shows that it runs.
import { type ChildProcess, fork } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buildSync } from 'esbuild'

const names = ['bare undici', 'client, defaults', 'client, whole chain']
const targetShare = 0.7
const [rounds, millis] = process.argv.includes('--quick') ? [2, 700] : [7, 3000]

const folder = mkdtempSync(join(tmpdir(), 'combware-bench-'))
const children: ChildProcess[] = []

function start(script: string, ...args: string[]): ChildProcess {
  const env = { ...process.env, NODE_PATH: join(__dirname, '../../node_modules') }
  const child = fork(join(folder, script), args, { execArgv: [], env })
  children.push(child)
  return child
}

function answerOf(child: ChildProcess, message?: number) {
  if (message) child.send(message)
  return new Promise((resolve, reject) => {
    const failed = () => reject(new Error('a benchmark process has ended'))
    child.once('exit', failed).once('message', (answer) => {
      child.off('exit', failed)
      resolve(answer)
    })
  })
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]

async function main() {
  // Compiled ahead, since tsx names each closure at run time, which the published build does not pay for.
  const entryPoints = ['provider.ts', 'contender.ts'].map((file) => join(__dirname, file))
  buildSync({ entryPoints, outdir: folder, bundle: true, packages: 'external', platform: 'node', target: 'es2022' })
  const origin = `http://127.0.0.1:${await answerOf(start('provider.js'))}`
  const contenders = names.map((name) => ({ name, child: start('contender.js', name, origin), results: [] }))
  for (let round = 0; round <= rounds; round++) {
    console.log(round === 0 ? 'warming up' : `round ${round} of ${rounds}`)
    for (const { child, results } of contenders) {
      const result = await answerOf(child, millis)
      if (round > 0) results.push(result)
    }
  }

  const medians = contenders.map(({ name, results }) => ({
    name,
    rate: median(results.map(({ rate }) => rate)),
    cpuMicros: median(results.map(({ cpuMicros }) => cpuMicros)),
  }))
  const shareOf = ({ rate }) => rate / medians[0].rate
  const row = (one) => ({
    'calls a second': Math.round(one.rate),
    'CPU µs a call': Number(one.cpuMicros.toFixed(1)),
    "of undici's rate": `${Math.round(shareOf(one) * 100)}%`,
  })
  console.table(Object.fromEntries(medians.map((one) => [one.name, row(one)])))
  const isReached = medians.every((one) => shareOf(one) >= targetShare)
  console.log(`The target of ${targetShare * 100}% is ${isReached ? 'reached' : 'missed'}.`)
}

main().finally(() => {
  for (const child of children) child.kill()
  rmSync(folder, { recursive: true, force: true })
})
