/** In the order that a request passes them. */
const stages = ['prepare', 'filters', 'handlers', 'execution', 'send'] as const

export type Stage = (typeof stages)[number]

/** Splits one request's time into stages. Each ends where the next that the request reached begins. */
export class StageClock {
  /** In milliseconds. */
  readonly spent: Partial<Record<Stage, number>> = {}
  private stage: Stage = 'prepare'

  constructor(private since: number) {}

  enter(next: Stage): void {
    // An operation may be run again, or start when a timeout has already answered for it.
    if (stages.indexOf(next) <= stages.indexOf(this.stage)) return
    this.stop(performance.now())
    this.stage = next
  }

  stop(now: number): void {
    this.spent[this.stage] = Math.max(0, now - this.since)
    this.since = now
  }
}
