import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { root } from './project'
import { until } from './wire'

/** Runs the example as `npm start` does, as a process of its own, and on free ports unless `env` names one. */
export function runExample(env: Record<string, string> = {}) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'example-app/main.ts'], {
    cwd: root,
    env: { ...process.env, JWT_SECRET: undefined, NODE_TEST_CONTEXT: undefined, PORT: '0', ...env },
  })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text
    })
  }
  const exitCode = once(child, 'close').then(([code]) => code)

  async function opened() {
    const [, koa, express] = await until(() => {
      if (child.exitCode !== null) throw new Error(`the example ended: ${output.stderr}`)
      return /On Koa +(\S+).*\n +On Express +(\S+)\n/.exec(output.stdout)
    }, 120_000)
    return { koa, express }
  }

  return { child, output, exitCode, opened }
}
