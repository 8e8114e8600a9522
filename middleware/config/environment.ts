import { canonicalKey, type Entry, Scalar } from './entry'

export type Variables = Readonly<Record<string, string | undefined>>

/** One of ServiceComb's own aliases. */
const aliases = new Map([['service_description.environment', 'SERVICECOMB_ENV']])

const oldPrefix = /^cse(?=[._])/i

/** What all spellings of a variable's name have in common. */
const folded = (name: string) => name.replace(oldPrefix, 'servicecomb').replace(/[.-]/g, '_').toUpperCase()

const foldedNamesOf = (key: string) => [folded(key), folded(key.replaceAll('-', ''))]

/** The environment variables, as they were when the configuration was loaded. An empty one counts as not set. */
export class Environment {
  private readonly values = new Map<string, string>()
  private readonly byFoldedName = new Map<string, string>()

  constructor(variables: Variables) {
    for (const [name, value] of Object.entries(variables)) {
      if (!value) continue
      this.values.set(name, value)
      if (!oldPrefix.test(name) || !this.byFoldedName.has(folded(name))) this.byFoldedName.set(folded(name), name)
    }
  }

  /** The variable that overrides a key. A one-word key needs its exact name, or PATH would override `path`. */
  variableFor(key: string): string | undefined {
    const exact = [aliases.get(key), key, key.replaceAll('.', '_')].find((name) => name && this.values.has(name))
    if (exact || !key.includes('.')) return exact
    return foldedNamesOf(key)
      .map((name) => this.byFoldedName.get(name))
      .find(Boolean)
  }

  entryFor(key: string): Entry | undefined {
    const name = this.variableFor(key)
    if (name === undefined) return undefined
    return { value: Scalar.infer(this.values.get(name) as string), place: `environment variable ${name}` }
  }

  /** The keys below a prefix that variables set, besides the known ones. */
  keysUnder(prefix: string, known: readonly string[]): string[] {
    const start = `${folded(prefix)}_`
    const taken = new Set(known.flatMap(foldedNamesOf))
    return [...this.byFoldedName]
      .filter(([foldedName]) => foldedName.startsWith(start) && foldedName !== start && !taken.has(foldedName))
      .map(([, name]) => name.replace(oldPrefix, 'servicecomb').slice(start.length))
      .map((rest) => `${canonicalKey(prefix)}.${dotted(rest)}`)
  }

  /** The variables that can only be meant for us. */
  get ownNames(): string[] {
    return [...this.values.keys()].filter((name) => folded(name).startsWith('SERVICECOMB_'))
  }
}

/** An all-capitals name has lost its case. Lower case is the likeliest, but for ServiceComb's word for any caller. */
function dotted(name: string): string {
  const words = name.split(name.includes('.') ? '.' : '_')
  if (name !== name.toUpperCase()) return words.join('.')
  return words.map((word) => (word === 'ANY' ? word : word.toLowerCase())).join('.')
}
