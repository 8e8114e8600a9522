// `npm test` runs every *.test.ts under test/; `npm test -- cors` only those with "cors" in their path.
import { spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'

const wanted = process.argv.slice(2)
const files = readdirSync(__dirname, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test.ts'))
  .filter((file) => wanted.length === 0 || wanted.some((part) => file.includes(part)))
  .map((file) => join(__dirname, file))
if (files.length === 0) throw new Error(`no test file matches ${wanted.join(', ')}`)

const flags = ['--import', 'tsx', '--test', '--test-concurrency=2', '--test-timeout=240000', '--test-reporter=spec']
process.exitCode = spawnSync(process.execPath, [...flags, ...files.sort()], { stdio: 'inherit' }).status ?? 1
