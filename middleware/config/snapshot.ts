import { ConfigError } from '../support/config-error'
import { canonicalKey, type Entries, type Entry, Scalar, type Value } from './entry'
import type { Environment } from './environment'
import { fillPlaceholders } from './placeholders'

const maxChain = 32
const maxGrowth = 16 * 1024 * 1024

/** An entry with its placeholders filled. */
export interface Resolved extends Entry {
  /** The keys that its placeholders name. */
  readonly uses: readonly string[]
  /** The first of them that has neither a value nor a default. */
  readonly missing: string | undefined
}

/** The whole configuration at one moment: updates over the environment over the files. It never changes. */
export class Snapshot {
  /** Holds only keys that are set, so callers' keys cannot make it grow. */
  private readonly resolved = new Map<string, Resolved>()
  /** The characters that placeholders have added. */
  private growth = 0

  constructor(
    readonly files: Entries,
    readonly environment: Environment,
    readonly updates: Entries,
  ) {
    // So that a placeholder that leads back to itself is refused now.
    for (const key of this.keys) this.find(key)
  }

  /** The keys of the files and the updates. */
  get keys(): string[] {
    return [...new Set([...this.files.keys(), ...this.updates.keys()])]
  }

  find(key: string): Resolved | undefined {
    return this.resolve(canonicalKey(key), [])
  }

  keysUnder(prefix: string): string[] {
    const start = canonicalKey(`${prefix}.`)
    const known = this.keys.filter((key) => key.startsWith(start))
    return [...known, ...this.environment.keysUnder(start.slice(0, -1), known)]
      .filter((key) => this.find(key))
      .map((key) => key.slice(start.length))
  }

  refuse(key: string, problem: string): never {
    const place = this.entryFor(canonicalKey(key))?.place
    throw new ConfigError(`${place ? `${place}: ` : ''}${key}: ${problem}`)
  }

  private entryFor(key: string): Entry | undefined {
    return this.updates.get(key) ?? this.environment.entryFor(key) ?? this.files.get(key)
  }

  private resolve(key: string, chain: readonly string[]): Resolved | undefined {
    const known = this.resolved.get(key)
    if (known) return known
    const entry = this.entryFor(key)
    if (!entry || entry.value === null) return undefined
    if (chain.length > maxChain) this.refuse(key, `it ends a chain of over ${maxChain} placeholders`)

    const uses = new Set<string>()
    let missing: string | undefined
    const refuse = (problem: string) => this.refuse(key, problem)
    const textOf = (written: string) => {
      const name = canonicalKey(written)
      // `PORT: ${PORT:80}` means the variable, which is not set, or it would have won.
      if (name === key) return undefined
      if (chain.includes(name)) refuse(`its placeholder leads back to it, by way of ${name}`)
      const target = this.resolve(name, [...chain, key])
      uses.add(name)
      missing ??= target?.missing
      return target && (asText(target.value) ?? refuse(`its placeholder names ${name}, which is not text`))
    }
    const unresolved = (name: string) => {
      missing ??= name
    }
    // A variable is taken as it is: a generated password may well hold "${".
    const isVariable = !this.updates.has(key) && this.environment.variableFor(key) !== undefined
    const fill = (text: string) => {
      const filled = fillPlaceholders(text, { textOf, unresolved, refuse })
      this.growth += filled.length - text.length
      return this.growth > maxGrowth ? refuse('placeholders make the configuration grow by over 16 MiB') : filled
    }
    const value = isVariable ? entry.value : mapText(entry.value, fill)
    const resolved = { value, place: entry.place, uses: [...uses], missing }
    this.resolved.set(key, resolved)
    return resolved
  }
}

/** A list reads as its items joined with commas. */
export function asText(value: Value): string | undefined {
  if (value instanceof Scalar) return value.text
  if (!Array.isArray(value) || !value.every((item) => item instanceof Scalar)) return undefined
  return value.map(({ text }) => text).join(',')
}

function mapText(value: Value, change: (text: string) => string): Value {
  if (value instanceof Map) return new Map([...value].map(([name, item]) => [name, mapText(item, change)]))
  if (!(value instanceof Scalar)) return value?.map((item) => mapText(item, change)) ?? null
  const text = change(value.text)
  if (text === value.text) return value
  return value.quoted ? new Scalar(text, text, true) : Scalar.infer(text)
}
