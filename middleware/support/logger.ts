import { inspect } from 'node:util'
import { is } from './options'

/** The part of pino's interface that combware calls. An error travels in the field `err`. */
export interface Logger {
  info(fields: object, message: string): void
  warn(fields: object, message: string): void
  error(fields: object, message: string): void
}

export const isLogger = is.rule('a logger with info, warn and error methods', (value) =>
  (['info', 'warn', 'error'] as const).every((level) => typeof (value as Logger | null)?.[level] === 'function'),
)

/** Writes to standard error. An entry starts in column one and all else is indented, so no text can forge one. */
export const consoleLogger: Logger = { info: writer('info'), warn: writer('warn'), error: writer('error') }

function writer(level: string) {
  return ({ err, ...fields }: { err?: unknown }, message: string) => {
    const details = Object.keys(fields).length > 0 ? ` ${inspect(fields, { breakLength: Infinity, depth: 3 })}` : ''
    const entry = `combware ${level}: ${message}${details}${err === undefined ? '' : `\n${describe(err)}`}`
    console.error(
      '%s',
      entry.replace(/[\p{Cc}\u2028\u2029]/gu, (char) => (char === '\n' ? '\n  ' : ' ')),
    )
  }
}

/** Stacks only: the other properties of an error often hold a request, with its credentials. */
function describe(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return inspect(error, { depth: 0 })
  const stack = error.stack ?? error.message
  return error.cause === undefined || depth === 5 ? stack : `${stack}\ncaused by ${describe(error.cause, depth + 1)}`
}
