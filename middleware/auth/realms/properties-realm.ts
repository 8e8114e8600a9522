import { javaTrim } from '../permissions/java-trim'
import { simpleMatcher } from './credentials'
import { type Definitions, type FileRealm, type FileRealmOptions, fileRealm } from './file-realm'
import { parseProperties } from './properties-syntax'
import { type Entries, type Entry, javaLineEnd, type SourceFile } from './source-file'

/** The `user.*` and `role.*` keys of a .properties file. It is read at once, and a mistake throws a ConfigError. */
export function propertiesRealm(path: string | URL, options: FileRealmOptions = {}): FileRealm {
  return fileRealm('propertiesRealm', path, options, readProperties)
}

function readProperties(file: SourceFile): Definitions {
  const users: Entries = new Map()
  const roles: Entries = new Map()
  for (const { key, value, line } of parseProperties(file).values()) {
    const [, kind, name] = /^(user|role)\.(.*)$/s.exec(javaTrim(key)) ?? []
    if (name === undefined) {
      throw file.error(line, 'a key must start with "user." or "role.", and a comment with "#" or "!"')
    }
    // Shiro writes each entry out as a line of text, and reads that again.
    const texts = `${name} = ${javaTrim(value)}`.split(javaLineEnd).map(javaTrim).filter(Boolean)
    if (name.includes(' ')) file.warn(line, 'the name ends at its first space, even an escaped one. Rename it')
    if (texts.length > 1) file.warn(line, 'a line break in this entry starts another one. Write a backslash as \\\\')
    for (const text of texts) file.put(kind === 'user' ? users : roles, splitDefinition(file, line, text))
  }
  return { users, roles, urls: [], matcher: simpleMatcher }
}

function splitDefinition(file: SourceFile, line: number, text: string): Entry {
  const cut = text.indexOf(text.includes(' ') ? ' ' : '=')
  const value = javaTrim(javaTrim(text.slice(cut + 1)).replace(/^=/, ''))
  if (cut <= 0 || value === '') throw file.error(line, 'this entry has no value. Write "key = value"')
  return { key: javaTrim(text.slice(0, cut)), value, line }
}
