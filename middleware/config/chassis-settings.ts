import type { Logger } from '../support/logger'
import { canonicalKey } from './entry'
import { orderKeys } from './files'
import type { Live, Settings } from './settings'
import { asText, type Snapshot } from './snapshot'
import type { Source } from './source'
import { type Kind, typedValues } from './typed-values'

const maxNamedKeys = 100
/** A part may ask for keys by the names in a call, so the record of what was read has a bound. */
const maxNotedKeys = 100_000

/** One chassis's view of the configuration. It notes what is read, to tell the user what has no effect. */
export class ChassisSettings {
  readonly settings: Settings
  private readonly readOnce = new Map<string, Kind>()
  private readonly readLive = new Map<string, Kind>()
  private readonly lives: { read(settings: Settings): unknown; holder: { current: unknown }; onUpdate?(): void }[] = []
  private reported = new Set<string>()
  private isInLiveRead = false
  /** The update that is being tried. */
  private candidate: Snapshot | undefined

  constructor(
    private readonly source: Source,
    private readonly logger: Logger,
  ) {
    const current = () => this.candidate ?? source.snapshot
    this.settings = {
      ...typedValues(current, (key, kind) => {
        const noted = this.isInLiveRead ? this.readLive : this.readOnce
        if (noted.size < maxNotedKeys) noted.set(canonicalKey(key), kind)
      }),
      refuse: (key, problem) => current().refuse(key, problem),
      live: (read, onUpdate) => this.live(read, onUpdate),
    }
  }

  /** A Follower of the source. */
  follow(next: Snapshot): () => void {
    const previous = this.source.snapshot
    const spelling = (snapshot: Snapshot, key: string) => asText(snapshot.find(key)?.value ?? null)
    const changed = [...this.readOnce].filter(([key]) => spelling(previous, key) !== spelling(next, key))
    this.candidate = next
    try {
      // A value that would stop the next start is refused now, while someone is looking.
      for (const [key, kind] of changed) this.settings[kind](key)
      const values = this.lives.map(({ read }) => this.runLive(read))
      return () => {
        for (const [index, { holder }] of this.lives.entries()) holder.current = values[index]
        for (const { onUpdate } of this.lives) onUpdate?.()
        const fixed = changed.map(([key]) => key).filter((key) => !this.readLive.has(key))
        this.warn(fixed, 'these configuration keys have changed, but take effect only in a new process')
        this.warnOfUnreadKeys()
      }
    } finally {
      this.candidate = undefined
    }
  }

  /** Names each key once, and never a value. */
  warnOfUnreadKeys(): void {
    const { snapshot, readByApp } = this.source
    const read = new Set([...orderKeys, ...readByApp, ...this.readOnce.keys(), ...this.readLive.keys()])
    for (const key of read) for (const used of snapshot.find(key)?.uses ?? []) read.add(used)
    const { environment, keys } = snapshot
    const knownVariables = new Set([...read, ...keys].map((key) => environment.variableFor(key)))
    const unread = [
      ...keys.filter((key) => !read.has(key) && snapshot.find(key)),
      ...environment.ownNames.filter((name) => !knownVariables.has(name)),
    ]
    this.warn(
      unread.filter((key) => !this.reported.has(key)),
      'combware does not act on these configuration keys',
    )
    this.reported = new Set(unread)
  }

  private live<T>(read: (settings: Settings) => T, onUpdate?: () => void): Live<T> {
    const holder = { current: this.runLive(read) }
    this.lives.push({ read, holder, onUpdate })
    return holder
  }

  private runLive<T>(read: (settings: Settings) => T): T {
    const before = this.isInLiveRead
    this.isInLiveRead = true
    try {
      return read(this.settings)
    } finally {
      this.isInLiveRead = before
    }
  }

  private warn(keys: readonly string[], message: string): void {
    const more = keys.length - maxNamedKeys
    if (keys.length > 0) this.logger.warn({ keys: keys.slice(0, maxNamedKeys), ...(more > 0 && { more }) }, message)
  }
}
