import { ConfigError } from '../support/config-error'
import { type Duration, toDelay } from '../support/duration'
import { checkOptions, is, isRecord } from '../support/options'
import { canonicalKey, toPlain } from './entry'
import { findFiles } from './files'
import type { TypedValues } from './settings'
import { Source } from './source'
import { typedValues } from './typed-values'

export interface LoadConfigOptions {
  /** Reloads edited files while a chassis runs. A duration says how often to look; `true` is every second. @default false */
  watch?: boolean | Duration
  /** The variables that override keys and fill placeholders. @default process.env */
  env?: Readonly<Record<string, string | undefined>>
}

/** The merged configuration. */
export interface Config extends TypedValues {
  /** The value of a dotted key, as YAML types it. A placeholder that has no value stays as it is written. */
  get(key: string): unknown
  /** The keys that the files and the updates set. */
  keys(): string[]
  /**
   * Lays changes over the files and the environment; `null` takes one back. Without changes, reads the files again.
   * A bad update throws a ConfigError and changes nothing.
   */
  update(changes?: Readonly<Record<string, unknown>>): void
}

type Path = string | URL

const sourceKey = Symbol.for('combware.config')

/** Reads files, or the microservice.yaml of folders. Without a path, that of the working directory. */
export function loadConfig(...paths: Path[] | [...Path[], LoadConfigOptions]): Config
export function loadConfig(...given: unknown[]): Config {
  const last = given.at(-1)
  const hasOptions = isRecord(last) && !(last instanceof URL)
  const options: LoadConfigOptions = hasOptions ? last : {}
  const paths = hasOptions ? given.slice(0, -1) : given
  checkOptions('loadConfig', options, { watch: is.either(is.boolean, is.duration), env: is.object })
  if (!paths.every(isPath)) throw new ConfigError("loadConfig: expected paths, like loadConfig('microservice.yaml')")

  const source = new Source(findFiles(paths), options.env ?? process.env, intervalOf(options))
  const noteRead = (key: string) => source.snapshot.find(key) && source.readByApp.add(canonicalKey(key))
  const config: Config = {
    ...typedValues(() => source.snapshot, noteRead),
    get(key) {
      noteRead(key)
      const found = source.snapshot.find(key)
      return found && toPlain(found.value)
    },
    keys: () => source.snapshot.keys,
    update: (changes) => (changes === undefined ? source.reload() : source.change(changes)),
  }
  // Not enumerable, so that logging the config shows no value.
  return Object.defineProperty(config, sourceKey, { value: source })
}

export function sourceOf(config: Config): Source {
  const source = (config as { [sourceKey]?: Source } | null)?.[sourceKey]
  if (source) return source
  throw new ConfigError("config: expected what loadConfig returns. Write config: loadConfig('microservice.yaml')")
}

const isPath = (path: unknown): path is Path => is.text.test(path) || (path instanceof URL && path.protocol === 'file:')

function intervalOf({ watch = false }: LoadConfigOptions): number | undefined {
  if (typeof watch === 'boolean') return watch ? 1000 : undefined
  const millis = toDelay('loadConfig.watch', watch)
  if (millis > 0) return millis
  throw new ConfigError("loadConfig.watch: 0 would look without a pause. Give false, or a duration such as '5s'")
}
