import { ConfigError } from '../../support/config-error'
import { javaTrim } from './java-trim'

/** Parts, each a list of lower-case items: `doc:read,write` is `[['doc'], ['read', 'write']]`. */
export type Permission = readonly (readonly string[])[]

/** Reads a wildcard permission as Shiro does. Only its two ends are trimmed. */
export function parsePermission(text: string): Permission {
  if (typeof text !== 'string') throw new ConfigError(`A permission is text such as "order:read", not ${typeof text}`)
  const trimmed = javaTrim(text)
  // Part by part, since Java takes a colon for the end of a word, which decides the form of a Greek sigma.
  const parts = trimmed === '' ? [] : javaSplit(trimmed, ':').map((part) => javaSplit(part.toLowerCase(), ','))
  if (parts.length > 0 && parts.every((items) => items.length > 0)) return parts
  const problem = parts.length === 0 ? 'it is empty' : 'one of its parts holds only commas'
  throw new ConfigError(`${JSON.stringify(text)} is not a permission: ${problem}. Write one such as "order:read"`)
}

/** Java drops the empty pieces at the end, unless there was nothing to split at. */
function javaSplit(text: string, separator: string): string[] {
  if (!text.includes(separator)) return [text]
  const pieces = text.split(separator)
  while (pieces.at(-1) === '') pieces.pop()
  return pieces
}

/** Whether holding `granted` allows `requested`, by Shiro's rules. Throws a ConfigError if either is no permission. */
export function implies(granted: string, requested: string): boolean {
  const wanted = parsePermission(requested)
  return parsePermission(granted).every(
    (items, position) => items.includes('*') || (wanted[position]?.every((item) => items.includes(item)) ?? false),
  )
}
