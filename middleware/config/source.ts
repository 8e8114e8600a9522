import { ConfigError } from '../support/config-error'
import type { Logger } from '../support/logger'
import { Environment, type Variables } from './environment'
import { emptyAmong, readFiles, stampOf } from './files'
import { Snapshot } from './snapshot'
import { withChanges } from './updates'

/** Tries a new configuration, throwing if it is bad, and returns the step that puts it into effect. */
export type Follower = (next: Snapshot) => () => void

/** What stands behind a Config: the current snapshot, and the chassis that follow it. */
export class Source {
  snapshot: Snapshot
  /** The keys that the app itself has read, of those that are set. */
  readonly readByApp = new Set<string>()
  readonly followers: Follower[] = []
  /** The files that had no byte when they were loaded. */
  readonly emptyPaths: readonly string[]
  private stamp: string

  constructor(
    readonly paths: readonly string[],
    variables: Variables,
    private readonly watchInterval: number | undefined,
  ) {
    this.stamp = stampOf(paths)
    this.snapshot = new Snapshot(readFiles(paths), new Environment(variables), new Map())
    this.emptyPaths = emptyAmong(paths)
  }

  reload(): void {
    const { environment, updates } = this.snapshot
    this.stamp = stampOf(this.paths)
    const files = readFiles(this.paths)
    const emptied = emptyAmong(this.paths).find((path) => !this.emptyPaths.includes(path))
    if (emptied) throw new ConfigError(`${emptied}: the file is empty, as after a failed write. To mean it, write {}`)
    this.moveTo(new Snapshot(files, environment, updates))
  }

  change(changes: unknown): void {
    const { files, environment, updates } = this.snapshot
    this.moveTo(new Snapshot(files, environment, withChanges(updates, changes)))
  }

  /** Polls, because change events are lost on network drives and when an editor replaces the file. */
  watch(logger: Logger): NodeJS.Timeout | undefined {
    if (this.watchInterval === undefined) return undefined
    let lastSeen = this.stamp
    const poll = () => {
      const before = lastSeen
      lastSeen = stampOf(this.paths)
      // A file that has changed since the last look may be half written.
      if (lastSeen === this.stamp || lastSeen !== before) return
      try {
        this.reload()
        logger.info({ files: this.paths }, 'configuration reloaded')
      } catch (err) {
        logger.error({ err }, 'the edited configuration was refused, and the previous one stays')
      }
    }
    return setInterval(poll, this.watchInterval).unref()
  }

  private moveTo(next: Snapshot): void {
    const commits = this.followers.map((follow) => follow(next))
    this.snapshot = next
    for (const commit of commits) commit()
  }
}
