import { ConfigError } from '../support/config-error'
import { isRecord } from '../support/options'
import { canonicalKey, type Entries, type Entry, Scalar, type Value } from './entry'

const place = 'config.update()'
const maxDepth = 64

/** Lays changes, nested or dotted, over the earlier ones. `null` or `undefined` takes an earlier one back. */
export function withChanges(earlier: Entries, changes: unknown): Entries {
  if (!isPlain(changes)) throw new ConfigError(`${place}: expected an object of keys and values, or nothing`)
  const updates = new Map<string, Entry>(earlier)
  const add = (prefix: string, members: Record<string, unknown>, depth: number) => {
    if (depth > maxDepth) throw new ConfigError(`${place}: the changes nest over ${maxDepth} deep, or hold themselves`)
    for (const [name, value] of Object.entries(members)) {
      const key = canonicalKey(prefix + name)
      if (isPlain(value)) add(`${key}.`, value, depth + 1)
      else if (value === undefined || value === null) updates.delete(key)
      else updates.set(key, { place, value: toValue(key, value) })
    }
  }
  add('', changes, 0)
  return updates
}

const isPlain = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && Object.prototype.toString.call(value) === '[object Object]'

function toValue(key: string, given: unknown): Value {
  const toScalar = (value: unknown) => {
    if (typeof value === 'string') return new Scalar(value, value, true)
    if (typeof value === 'number' || typeof value === 'boolean') return new Scalar(String(value), value)
    throw new ConfigError(`${place}: ${key}: expected text, a number, a boolean, or a list of them`)
  }
  return Array.isArray(given) ? given.map(toScalar) : toScalar(given)
}
