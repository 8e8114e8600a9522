import { createHash } from 'node:crypto'

const keptLength = 160

/** A long key keeps its start and ends in a digest. That is longer than any key left whole, so the two never meet. */
export function boundedKey(key: string): string {
  if (key.length <= keptLength) return key
  // `join` copies. With `+` or a template, V8 would keep the whole key in memory behind the slice.
  return [key.slice(0, keptLength), createHash('sha256').update(key, 'utf16le').digest('base64url')].join('#')
}
