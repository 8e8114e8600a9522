const maxLength = 1024 * 1024
const maxDepth = 32

export interface PlaceholderScope {
  /** The text of a key, with its own placeholders filled. */
  textOf(name: string): string | undefined
  /** Told of a placeholder that has neither a value nor a default, and so stays as it is. */
  unresolved(name: string): void
  refuse(problem: string): never
}

/** Fills `${name}` and `${name:default}`. A default may hold placeholders too. */
export function fillPlaceholders(text: string, scope: PlaceholderScope, depth = 0): string {
  if (depth > maxDepth) scope.refuse(`its placeholders nest over ${maxDepth} deep`)
  let filled = ''
  let from = 0
  for (let start = text.indexOf('${'); start >= 0; start = text.indexOf('${', from)) {
    const end = closingBrace(text, start + 2)
    if (end < 0) break
    const inside = text.slice(start + 2, end)
    const colon = inside.indexOf(':')
    const name = (colon < 0 ? inside : inside.slice(0, colon)).trim()
    let value = scope.textOf(name)
    if (colon >= 0) value ??= fillPlaceholders(inside.slice(colon + 1), scope, depth + 1)
    if (value === undefined) scope.unresolved(name)
    filled += text.slice(from, start) + (value ?? text.slice(start, end + 1))
    if (filled.length > maxLength) scope.refuse('it grows over 1 MiB as its placeholders are filled')
    from = end + 1
  }
  return filled + text.slice(from)
}

function closingBrace(text: string, from: number): number {
  for (let at = from, open = 1; at < text.length; at++) {
    if (text[at] === '{') open++
    else if (text[at] === '}' && --open === 0) return at
  }
  return -1
}
