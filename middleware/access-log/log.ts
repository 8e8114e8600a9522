import type { PartContext } from '../part'
import { attempt } from '../support/awaitable'
import { BufferedWriter } from './buffered-writer'
import type { LogEntry } from './entry'
import { checkLogFile } from './log-file'
import { Masking } from './masking'
import { type AccessLogOptions, type LogSide, resolveOptions } from './options'
import { compileLinePattern, type LinePattern } from './pattern'
import { troubleReporter } from './trouble'

export interface Log {
  readonly pattern: LinePattern
  /** It never throws. */
  record(entry: LogEntry): void
  open(): void
  close(): Promise<void>
}

/** Both logs of a chassis are made with the same context, and one call reopens them. */
const writersOf = new WeakMap<PartContext, BufferedWriter[]>()

export async function reopenLogs(context: PartContext): Promise<void> {
  await Promise.all(writersOf.get(context)?.map((writer) => writer.reopen()) ?? [])
}

/** Joins a pattern to its destinations; nothing when the log is off. */
export function createLog(
  given: boolean | AccessLogOptions | undefined,
  side: LogSide,
  context: PartContext,
): Log | undefined {
  const { settings, logger } = context
  const options = resolveOptions(given, side, settings)
  if (!options) return undefined
  const pattern = compileLinePattern(options.pattern, new Masking(options), options.refusePattern)
  if (pattern.unknown.length > 0) {
    logger.warn({ unknown: pattern.unknown }, `${options.patternSource} has unknown elements, which print as text`)
  }

  const { write } = options
  const report = troubleReporter(side.option, logger)
  const file = options.file && checkLogFile(`${side.option}.file`, options.file)
  const writer = file || !write ? new BufferedWriter(file, report) : undefined
  if (writer) writersOf.set(context, [...(writersOf.get(context) ?? []), writer])

  function emit(entry: LogEntry) {
    const line = pattern.print(entry)
    writer?.write(line)
    return write?.(line)
  }

  return {
    pattern,
    record: (entry) => void attempt(() => emit(entry), report),
    open: () => writer?.open(),
    close: async () => writer?.close(),
  }
}
