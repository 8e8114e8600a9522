export const exitCodes = { ok: 0, checkFailed: 1, cannotRun: 2, interrupted: 130 } as const

export interface Command {
  readonly summary: string
  readonly help: string
  /** Gives the exit code. */
  run(args: string[]): number | Promise<number>
}

/** The command cannot run, for a reason that the message gives in full. */
export class CommandError extends Error {}

// Taken now, since `routes` turns the app's own output to standard error.
const writeOut = process.stdout.write.bind(process.stdout)

/** Text from files and routes must not steer the terminal. */
const printable = (line: string) => `${line.replace(/\p{Cc}/gu, ' ')}\n`

export const printLines = (lines: readonly string[]) => void writeOut(lines.map(printable).join(''))

export const printError = (text: string) => void process.stderr.write(text.split('\n').map(printable).join(''))

export const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`
