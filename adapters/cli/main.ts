#!/usr/bin/env node
import { inspect } from 'node:util'
import { suggest } from '../../middleware/support/options'
import { check } from './check'
import { type Command, CommandError, exitCodes, printError, printLines } from './command'
import { hashPasswordCommand } from './hash-password'
import { routes } from './routes'

const commands = new Map<string, Command>([
  ['routes', routes],
  ['check', check],
  ['hash-password', hashPasswordCommand],
])

const help = `Usage: combware <command> [options]

${[...commands].map(([name, { summary }]) => `  ${name.padEnd(15)}${summary}`).join('\n')}

  -h, --help     Show this, or after a command, its options
  -v, --version  Show the version

Exit codes: 0 all is well, 1 a check failed, 2 the command could not run.`

const isHelp = (arg: string | undefined) => arg === '--help' || arg === '-h'

async function run([name, ...args]: string[]): Promise<number> {
  if (name === undefined) throw new CommandError(`a command is missing\n\n${help}`)
  if (isHelp(name) || name === 'help') return show(commands.get(String(args[0]))?.help ?? help)
  if (name === '--version' || name === '-v') return show(require('combware/package.json').version)
  const command = commands.get(name)
  if (!command) throw new CommandError(`there is no command "${name}". ${suggest(name, [...commands.keys()])}`)
  return args.some(isHelp) ? show(command.help) : command.run(args)
}

function show(text: string): number {
  printLines(text.split('\n'))
  return exitCodes.ok
}

function explain(error: unknown): number {
  const isMisuse = String((error as NodeJS.ErrnoException | undefined)?.code).startsWith('ERR_PARSE_ARGS')
  const text = error instanceof CommandError || isMisuse ? (error as Error).message : inspect(error)
  printError(`combware: ${text}`)
  return exitCodes.cannotRun
}

/** A loaded module may hold timers and sockets, so the process is ended, once the pipes have taken the output. */
async function exitWith(code: number): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))))
  process.exit(code)
}

// The reader may leave early, as `head` does.
process.stdout.on('error', (error) => {
  if (error.code !== 'EPIPE') throw error
})
void run(process.argv.slice(2)).catch(explain).then(exitWith)
