import { extname } from 'node:path'
import { parseArgs } from 'node:util'
import { ConfigError } from '../../middleware/support/config-error'
import { checkConfig, checkRealm, type FileCheck, type OwnNames } from './check-files'
import { type Command, CommandError, counted, exitCodes, printLines } from './command'

const types = ['ini', 'properties', 'yaml'] as const
type FileType = (typeof types)[number]

const options = {
  filter: { type: 'string', multiple: true },
  handler: { type: 'string', multiple: true },
  type: { type: 'string' },
  'hashed-passwords': { type: 'boolean' },
  strict: { type: 'boolean' },
} as const

export const check: Command = {
  summary: 'Check shiro.ini, .properties and microservice.yaml files',
  help: `Usage: combware check <file>... [options]

Reads each file as a start would, and prints its warnings and its first error.

  --filter <names>    Your own filters, which [urls] chains may name
  --handler <names>   Your own handlers, which handler chains may name
  --type <type>       ini, properties or yaml, where the file's name does not tell
  --hashed-passwords  Read realms with the option hashedPasswords
  --strict            Fail on warnings too

Separate names with commas, or repeat the option.`,

  run(args) {
    const { values, positionals: files } = parseArgs({ args, options, allowPositionals: true })
    if (files.length === 0) throw new CommandError('check needs a file, as in: combware check shiro.ini')
    const own: OwnNames = { filters: namesIn(values.filter), handlers: namesIn(values.handler) }
    const checks = files.map((file): [string, FileCheck] => {
      const type = typeOf(file, values.type)
      const hashedPasswords = values['hashed-passwords']
      return [
        file,
        (warn) =>
          type === 'yaml' ? checkConfig(file, own, warn) : checkRealm(file, { ...own, type, hashedPasswords }, warn),
      ]
    })
    const passed = checks.map(([file, checkFile]) => report(file, checkFile, values.strict))
    return passed.every(Boolean) ? exitCodes.ok : exitCodes.checkFailed
  },
}

const namesIn = (lists: readonly string[] = []) => [...new Set(lists.flatMap((list) => list.match(/[^\s,]+/g) ?? []))]

function typeOf(file: string, given: string | undefined): FileType {
  const name = given ?? extname(file).slice(1).toLowerCase()
  const type = types.find((each) => each === (name === 'yml' ? 'yaml' : name))
  if (type) return type
  throw new CommandError(`the type of ${file} is not known. Give --type with one of ${types.join(', ')}`)
}

/** Says whether the file passes. */
function report(file: string, checkFile: FileCheck, isStrict = false): boolean {
  let warnings = 0
  try {
    const contents = checkFile((warning) => {
      warnings++
      printLines([`warning: ${warning}`])
    })
    const passes = warnings === 0 || !isStrict
    printLines([`${file}: ${passes ? 'ok' : 'failed'}, ${[...contents, counted(warnings, 'warning')].join(', ')}`])
    return passes
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error
    printLines([`error: ${error.message}`, `${file}: failed${hintFor(error.message)}`])
    return false
  }
}

function hintFor(message: string): string {
  const [, kind, name] = /there is no (filter|handler) "([^"]+)"/.exec(message) ?? []
  return kind ? `. If your code supplies that ${kind}, add --${kind} ${name}` : ''
}
