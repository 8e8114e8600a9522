import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { root } from '../../support/project'

export const commandLine = [process.execPath, '--import', 'tsx', join(root, 'adapters/cli/main.ts')]

/** Runs the command as a process of its own, from the project's root. */
export async function combware(args: string[], input: string | Buffer = '') {
  const [node, ...start] = commandLine
  const child = spawn(node, [...start, ...args], { cwd: root })
  child.stdin.on('error', () => {}).end(input)
  const [out, err, [code]] = await Promise.all([child.stdout.toArray(), child.stderr.toArray(), once(child, 'close')])
  return { code, out: Buffer.concat(out).toString(), err: Buffer.concat(err).toString() }
}
