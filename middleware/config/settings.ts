/** A value that follows `config.update()`. */
export interface Live<T> {
  readonly current: T
}

/** Keys are dotted and whole (`servicecomb.cors.enabled`). A wrong type throws a ConfigError that names file and line. */
export interface TypedValues {
  /** The value as it was spelt, so version `1.10` stays `'1.10'`. A list is joined with commas. */
  text(key: string): string | undefined
  number(key: string): number | undefined
  boolean(key: string): boolean | undefined
  /** A YAML list, or text split at commas and trimmed. */
  list(key: string): string[] | undefined
  /** What follows `${prefix}.` in each key that starts so. Listing a key does not count as reading it. */
  keysUnder(prefix: string): string[]
}

/** How the parts of a chassis read microservice.yaml. A key that nobody reads is named in a warning. */
export interface Settings extends TypedValues {
  /** Throws a ConfigError that names the key with its file and line. */
  refuse(key: string, problem: string): never
  /**
   * Runs `read` now and for each update. If any `read` throws, the update changes nothing anywhere.
   * `onUpdate` runs once an update is in effect, and must not throw.
   */
  live<T>(read: (settings: Settings) => T, onUpdate?: () => void): Live<T>
}
