import { openLogFile } from './log-file'
import { Output } from './output'
import type { ReportTrouble } from './trouble'

const standardOutput = 1
const batchLength = 16 * 1024
const batchDelayMs = 50

/** Gathers lines into batches for a file, or for standard output. It never throws. */
export class BufferedWriter {
  private batch = ''
  private timer: NodeJS.Timeout | undefined
  private output: Output | undefined
  private closing: Promise<unknown> = Promise.resolve()
  private isStopped = false

  constructor(
    private readonly file: string | undefined,
    private readonly report: ReportTrouble,
  ) {}

  write(line: string): void {
    if (!this.timer) this.startBatch()
    this.batch += `${line}\n`
    if (this.batch.length >= batchLength) this.endBatch()
  }

  open(): void {
    this.isStopped = false
    this.output ??= this.openOutput()
  }

  /** If the file cannot be opened anew, lines go on to the old one. */
  async reopen(): Promise<void> {
    const next = this.file !== undefined && this.output ? this.openOutput() : undefined
    if (next) await this.replaceOutput(next)
  }

  async close(): Promise<void> {
    this.isStopped = true
    await this.replaceOutput(undefined)
  }

  private startBatch(): void {
    this.output ??= this.openOutput()
    this.timer = setTimeout(() => this.endBatch(), batchDelayMs).unref()
  }

  /** Requests that are cut off or refused after a stop get their lines too, and leave nothing open. */
  private endBatch(): void {
    if (this.isStopped) void this.close()
    else this.flush()
  }

  private flush(): void {
    const batch = this.takeBatch()
    if (batch) this.output?.write(batch)
  }

  private takeBatch(): string {
    const { batch } = this
    clearTimeout(this.timer)
    this.timer = undefined
    this.batch = ''
    return batch
  }

  private replaceOutput(next: Output | undefined): Promise<unknown> {
    this.flush()
    const closed = this.output?.close()
    this.closing = this.closing.then(() => closed)
    this.output = next
    return this.closing
  }

  private openOutput(): Output | undefined {
    try {
      const fd = this.file === undefined ? standardOutput : openLogFile(this.file)
      const output: Output = new Output(fd, this.report, () => (this.output === output ? this.takeBatch() : ''))
      return output
    } catch (error) {
      this.report(error)
      return undefined
    }
  }
}
