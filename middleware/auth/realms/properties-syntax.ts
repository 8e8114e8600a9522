import type { Entries, SourceFile, SourceLine } from './source-file'

/** Reads Java's .properties syntax. */
export function parseProperties(file: SourceFile): Entries {
  const entries: Entries = new Map()
  for (const { line, text } of logicalLines(file)) {
    let keyEnd = 0
    while (keyEnd < text.length && !'=: \t\f'.includes(text.charAt(keyEnd))) keyEnd += text[keyEnd] === '\\' ? 2 : 1
    const value = text.slice(keyEnd).replace(/^[ \t\f]*[=:]?[ \t\f]*/, '')
    file.put(entries, { key: unescaped(file, line, text.slice(0, keyEnd)), value: unescaped(file, line, value), line })
  }
  return entries
}

function* logicalLines(file: SourceFile): Generator<{ line: number; text: string }> {
  let pending = { line: 0, text: '' }
  for (const source of file.lines()) {
    const text = source.text.replace(/^[ \t\f]+/, '')
    if (pending.text === '') {
      if (text === '' || text.startsWith('#') || text.startsWith('!')) continue
      pending.line = source.line
    }
    if (source.otherCodePage) checkLatin1(file, source)
    if (continues(text)) {
      pending.text += text.slice(0, -1)
    } else {
      yield { line: pending.line, text: pending.text + text }
      pending = { line: 0, text: '' }
    }
  }
  if (pending.text !== '') yield pending
}

/** Bytes at which ISO-8859-1 has no letters, a bit of UTF-8, or a run of them as in Cyrillic or Chinese. */
const notLatin1 = /[\x80-\x9f]|[\xc2\xc3][\xa0-\xbf]|[\xa0-\xff]{4}/

/** ISO-8859-1 is the format's own code page, so it is read, unless the bytes speak against it. */
function checkLatin1(file: SourceFile, { line, text }: SourceLine): void {
  if (notLatin1.test(text)) {
    throw file.error(line, 'this line is in another code page than UTF-8 or ISO-8859-1. Save the file as UTF-8')
  }
  file.warn(line, 'this line is not UTF-8, so it is read as ISO-8859-1. Save the file as UTF-8 to be sure')
}

function continues(text: string): boolean {
  let at = text.length
  while (text[at - 1] === '\\') at--
  return (text.length - at) % 2 === 1
}

const escapes: Record<string, string> = { t: '\t', n: '\n', r: '\r', f: '\f' }

function unescaped(file: SourceFile, line: number, text: string): string {
  return text.replace(/\\(u[\dA-Fa-f]{4}|.)/gs, (_, code: string) => {
    if (code === 'u') throw file.error(line, '\\u needs four hex digits after it. Write a backslash as \\\\')
    return code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (escapes[code] ?? code)
  })
}
