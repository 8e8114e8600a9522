import type { SonicBoom, SonicBoomOpts } from 'sonic-boom'
import { atExit } from './at-exit'
import type { ReportTrouble } from './trouble'

/** What may wait for a slow or failing destination. Lines beyond it are dropped. */
const backlogBytes = 8 * 1024 * 1024
/** A write starts once per turn of the event loop at best, so it must be able to take a busy turn's lines. */
const writeBytes = 512 * 1024
/** How long closing, or the exit, waits for a reader that has stalled. */
const patienceMs = 2000

/** An open file descriptor, written in the background. It never throws. */
export class Output {
  private readonly stream: SonicBoom
  private readonly cancelExitTask = atExit(() => this.finishNow())
  private giveUpAt = Infinity

  /** `lastWords` gives what is still to be written when the process exits. */
  constructor(
    private readonly fd: number,
    private readonly report: ReportTrouble,
    private readonly lastWords: () => string,
  ) {
    this.stream = this.createStream({ maxLength: backlogBytes, maxWrite: writeBytes })
    this.stream.on('drop', () => {
      report(new Error(`more than ${backlogBytes} bytes are waiting`))
      // After an error only a new write tries again, and a full backlog accepts none.
      this.stream.flush()
    })
  }

  write(text: string): void {
    this.stream.write(text)
  }

  /** Resolves when all is written, or has failed, or the wait is over. */
  async close(): Promise<void> {
    let timer: NodeJS.Timeout | undefined
    await new Promise((resolve) => {
      this.stream.flush(resolve)
      timer = setTimeout(() => resolve(this.report(new Error('the destination has stalled'))), patienceMs)
    })
    clearTimeout(timer)
    this.cancelExitTask()
    this.stream.destroy()
  }

  private createStream(options: SonicBoomOpts): SonicBoom {
    const Stream: typeof SonicBoom = require('sonic-boom')
    const retryEAGAIN = () => performance.now() < this.giveUpAt
    return new Stream({ ...options, fd: this.fd, retryEAGAIN }).on('error', this.report)
  }

  private finishNow(): void {
    this.giveUpAt = performance.now() + patienceMs
    try {
      this.stream.flushSync()
      this.createStream({ sync: true }).write(this.lastWords())
    } catch (error) {
      this.report(error)
    }
  }
}
