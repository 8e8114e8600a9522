import { ConfigError } from './config-error'

/** What one option may hold. */
export interface OptionRule {
  /** Completes "expected …". */
  expected: string
  test(value: unknown): boolean
  required?: boolean
}

const rule = (expected: string, test: OptionRule['test']): OptionRule => ({ expected, test })

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const is = {
  rule,
  text: rule('text that is not empty', (value) => typeof value === 'string' && value !== ''),
  boolean: rule('true or false', (value) => typeof value === 'boolean'),
  number: rule('a number', (value) => typeof value === 'number' && !Number.isNaN(value)),
  count: rule('a whole number, 0 or more', (value) => Number.isSafeInteger(value) && Number(value) >= 0),
  positive: rule('a whole number, 1 or more', (value) => Number.isSafeInteger(value) && Number(value) > 0),
  duration: rule("a duration such as 500 or '30s'", (value) => ['number', 'string'].includes(typeof value)),
  function: rule('a function', (value) => typeof value === 'function'),
  object: rule('an object', isRecord),
  list: rule('a list', Array.isArray),
  pattern: rule(
    "a pattern such as '/api/**', or a RegExp",
    (value) => typeof value === 'string' || value instanceof RegExp,
  ),
  matching: (expected: string, shape: RegExp) =>
    rule(expected, (value) => typeof value === 'string' && shape.test(value)),
  oneOf: (...choices: readonly unknown[]) =>
    rule(`one of ${choices.map((choice) => JSON.stringify(choice)).join(', ')}`, (value) => choices.includes(value)),
  listOf: (item: OptionRule) =>
    rule(`a list, each item ${item.expected}`, (value) => Array.isArray(value) && value.every(item.test)),
  either: (...rules: OptionRule[]) =>
    rule(rules.map(({ expected }) => expected).join(', or '), (value) => rules.some(({ test }) => test(value))),
  required: (base: OptionRule): OptionRule => ({ ...base, required: true }),
}

export type OptionRules<T> = { [Key in keyof T]-?: OptionRule }

/** Checks one level of options. `undefined` counts as not given; an unknown key is a mistake. */
export function checkOptions<T extends object>(name: string, options: T, rules: OptionRules<T>): void {
  checkMembers(name, options, rules)
  const known = Object.keys(rules)
  const unknown = Object.keys(options).find((key) => !known.includes(key))
  if (unknown === undefined) return
  throw new ConfigError(`${memberOf(name, unknown)} is not an option. ${suggest(unknown, known)}`)
}

/** Checks an object of the user's that may carry members of its own, such as a filter: only near misses are refused. */
export function checkPlugin<T extends object>(name: string, plugin: T, rules: OptionRules<T>): void {
  checkMembers(name, plugin, rules)
  const known = Object.keys(rules)
  for (const key of [...Object.keys(plugin), ...Object.getOwnPropertyNames(Object.getPrototypeOf(plugin) ?? {})]) {
    const meant = known.includes(key) ? undefined : closest(key, known, key.length > 8 ? 2 : key.length > 4 ? 1 : 0)
    const fits = meant && !(meant in plugin) && rules[meant as keyof T].test(plugin[key as keyof T])
    if (fits) throw new ConfigError(`${name}.${key} is never used. Did you mean "${meant}"?`)
  }
}

/** The mend for a name that is not among the known ones. */
export function suggest(name: string, known: readonly string[]): string {
  const meant = closest(name, known, Math.ceil(name.length / 3))
  return meant ? `Did you mean "${meant}"?` : `Use one of: ${known.join(', ')}`
}

function checkMembers(name: string, options: unknown, rules: Record<string, OptionRule>): void {
  if (!isRecord(options)) throw new ConfigError(`${name || 'options'}: expected an object, got ${kindOf(options)}`)
  const misspelt = (key: string) =>
    !(key in options) && Object.keys(options).find((given) => !(given in rules) && closest(given, [key], 2))
  for (const [key, { expected, test, required }] of Object.entries(rules)) {
    const value = options[key]
    if (value === undefined ? !required : test(value)) continue
    const given = misspelt(key)
    if (given) throw new ConfigError(`${memberOf(name, given)} is not an option. Did you mean "${key}"?`)
    throw new ConfigError(`${memberOf(name, key)}: expected ${expected}, got ${kindOf(value)}`)
  }
}

const memberOf = (name: string, key: string) => (name ? `${name}.${key}` : key)

/** Text is never quoted back, since it may be a secret in the wrong place. */
function kindOf(value: unknown): string {
  if (value === undefined) return 'nothing'
  if (value === null || typeof value === 'number' || typeof value === 'boolean') return String(value)
  if (typeof value === 'string') return value === '' ? 'empty text' : 'text'
  if (Array.isArray(value)) return 'a list that holds something else'
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`
}

function closest(name: string, known: readonly string[], limit: number): string | undefined {
  return known
    .map((candidate) => ({ candidate, edits: editDistance(name.toLowerCase(), candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= limit)
    .sort((a, b) => a.edits - b.edits)[0]?.candidate
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, column) => column)
  for (let line = 1; line <= from.length; line++) {
    const above = row
    row = [line]
    for (let column = 1; column <= to.length; column++) {
      const replace = Number(above[column - 1]) + (from[line - 1] === to[column - 1] ? 0 : 1)
      row.push(Math.min(replace, Number(above[column]) + 1, Number(row[column - 1]) + 1))
    }
  }
  return Number(row.at(-1))
}
