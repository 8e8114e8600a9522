import { javaTrim } from '../permissions/java-trim'
import { type Entries, type Entry, javaLineEnd, type SourceFile } from './source-file'

export interface Section {
  readonly name: string
  readonly line: number
  readonly entries: Entries
}

/** The sections that have entries, by name. Lines before any header are the section `''`. */
export function parseIni(file: SourceFile): Map<string, Section> {
  const sections = new Map<string, Section>()
  let section: Section = { name: '', line: 1, entries: new Map() }
  let continued: { line: number; text: string } | undefined

  function endSection(): void {
    if (continued) {
      file.warn(continued.line, 'this entry is dropped, since nothing follows its last backslash. Remove the backslash')
    }
    // Even a section whose only entry was dropped replaces an earlier one.
    if (section.entries.size > 0 || continued) {
      const earlier = sections.get(section.name)
      if (earlier)
        file.warn(section.line, `this section replaces the whole of that at line ${earlier.line}. Merge them`)
      if (section.entries.size > 0) sections.set(section.name, section)
      else sections.delete(section.name)
    }
    continued = undefined
  }

  for (const { line, text } of meaningfulLines(file)) {
    if (text.startsWith('[') && text.endsWith(']')) {
      endSection()
      section = { name: javaTrim(text.slice(1, -1)), line, entries: new Map() }
    } else if (continues(text)) {
      continued ??= { line, text: '' }
      continued.text += text.slice(0, -1)
    } else {
      file.put(section.entries, parseEntry(file, continued?.line ?? line, (continued?.text ?? '') + text))
      continued = undefined
    }
  }
  endSection()
  return sections
}

function* meaningfulLines(file: SourceFile): Generator<{ line: number; text: string }> {
  for (const { line, text: whole, otherCodePage } of file.lines()) {
    for (const piece of otherCodePage ? [whole] : whole.split(javaLineEnd)) {
      const text = javaTrim(piece)
      if (text === '' || text.startsWith('#') || text.startsWith(';')) continue
      if (otherCodePage) throw file.error(line, 'this line is in another code page than UTF-8. Save the file as UTF-8')
      yield { line, text }
    }
  }
}

/** An odd number of final backslashes, of which the first character of the line is never one. */
function continues(text: string): boolean {
  let at = text.length - 1
  while (at > 0 && text[at] === '\\') at--
  return (text.length - 1 - at) % 2 === 1
}

/** `=`, `:` and what Java counts as whitespace, which leaves out the no-break spaces. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: Java counts U+001C to U+001F as whitespace
const separator = /[=:\t-\r\x1c-\x20\u1680\u2000-\u2006\u2008-\u200a\u2028\u2029\u205f\u3000]/

function parseEntry(file: SourceFile, line: number, text: string): Entry {
  const isEscaped = (at: number) => at > 1 && text[at - 1] === '\\'
  let keyEnd = 0
  while (keyEnd < text.length && (!separator.test(text.charAt(keyEnd)) || isEscaped(keyEnd))) keyEnd++
  let valueStart = keyEnd
  while (separator.test(text.charAt(valueStart))) valueStart++

  const written = text.slice(0, keyEnd)
  const key = javaTrim(written.charAt(0) + written.slice(1).replaceAll('\\', ''))
  const value = javaTrim(text.slice(valueStart))
  if (key === '' || value === '') {
    const mend = text.startsWith('[') ? 'a header such as [users], alone on its line' : '"name = value"'
    throw file.error(line, `this line has no ${key === '' ? 'name' : 'value'}. Write ${mend}`)
  }

  if (/^\[[^\]]*\]/.test(text)) {
    file.warn(line, 'this is read as an entry, not as a header. Put the header on a line of its own')
  } else if (!text.slice(keyEnd, valueStart).includes('=') && /\s=/.test(value)) {
    file.warn(line, 'the name ends at its first space or colon, not at the "=". Put a backslash before each')
  } else if (/.\\[^\s:=]/.test(written)) {
    file.warn(line, 'the backslashes in this name are dropped')
  } else if (/\s[#;]/.test(value)) {
    file.warn(line, 'the text from "#" or ";" on is part of the value. Put a comment on a line of its own')
  }
  return { key, value, line }
}
