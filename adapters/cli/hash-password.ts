import { isUtf8 } from 'node:buffer'
import { createInterface } from 'node:readline'
import { hashPassword } from '../../middleware/auth/passwords'
import { maxPasswordBytes } from '../../middleware/auth/passwords/verify-password'
import { type Command, CommandError, exitCodes, printError, printLines } from './command'

const tooLong = `the password is longer than ${maxPasswordBytes} bytes`

export const hashPasswordCommand: Command = {
  summary: 'Hash a password for shiro.ini or a database',
  help: `Usage: combware hash-password

Asks for a password twice, without showing it, and prints its argon2id hash.
When standard input is no terminal, the password is its only line.

The hash holds commas, so put it in double quotes in shiro.ini:
  mira = "$argon2id$v=19$m=19456,t=2,p=1$...", viewer`,

  async run(args) {
    // Not left to parseArgs, whose message would repeat what may be the password.
    if (args.length > 0) throw new CommandError("hash-password takes no arguments: they stay in the shell's history")
    const password = process.stdin.isTTY ? await askTwice() : await readPiped()
    if (password === undefined) return exitCodes.interrupted
    if (password === '') throw new CommandError('the password is empty')
    if (Buffer.byteLength(password) > maxPasswordBytes) throw new CommandError(tooLong)
    printLines([await hashPassword(password)])
    if (process.stdout.isTTY) printError('In shiro.ini, put it in double quotes: name = "<hash>", role')
    return exitCodes.ok
  },
}

/** Gives nothing after Ctrl-C or Ctrl-D. */
async function askTwice(): Promise<string | undefined> {
  // With no output, readline edits the line and shows none of it.
  const terminal = createInterface({ input: process.stdin, terminal: true, historySize: 0 })
  const lines = terminal[Symbol.asyncIterator]()
  const ask = async (prompt: string): Promise<string | undefined> => {
    process.stderr.write(prompt)
    const { value } = await lines.next()
    process.stderr.write('\n')
    return value
  }
  try {
    const password = await ask('Password: ')
    if (!password) return password
    const repeated = await ask('Again: ')
    if (repeated === undefined || repeated === password) return repeated
    throw new CommandError('the two passwords differ')
  } finally {
    terminal.close()
  }
}

async function readPiped(): Promise<string> {
  let bytes = Buffer.alloc(0)
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk])
    if (bytes.length > 2 * maxPasswordBytes) throw new CommandError(tooLong)
  }
  if (!isUtf8(bytes) || bytes.includes(0)) throw new CommandError('standard input is not UTF-8 text')
  // TextDecoder drops the byte-order mark that PowerShell may send.
  const password = new TextDecoder().decode(bytes).replace(/\r?\n$/, '')
  if (/[\r\n]/.test(password)) throw new CommandError('standard input has more than one line. Give the password alone')
  return password
}
