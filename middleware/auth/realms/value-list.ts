import { javaTrim } from '../permissions/java-trim'

/**
 * Splits at the commas outside double quotes, as Shiro does. Inside quotes `""` is one quote.
 * Items are trimmed once their quotes are gone, and empty ones are kept. Blank text has no items.
 */
export function splitValueList(text: string): string[] {
  const line = javaTrim(text)
  if (line === '') return []
  if (!line.includes('"')) return line.split(',').map(javaTrim)
  const items: string[] = []
  let item = ''
  let quoted = false
  for (let at = 0; at < line.length; at++) {
    const char = line[at]
    if (char === '"') {
      if (quoted && line[at + 1] === '"') item += line[++at]
      else quoted = !quoted
    } else if (char === ',' && !quoted) {
      items.push(item)
      item = ''
    } else {
      item += char
    }
  }
  return [...items, item].map(javaTrim)
}
