import { suggest } from '../../support/options'
import { type Definitions, type FileRealm, type FileRealmOptions, fileRealm } from './file-realm'
import { parseIni } from './ini-syntax'
import { readMain } from './main-section'
import type { Entries, SourceFile } from './source-file'

const knownSections = ['main', 'users', 'roles', 'urls', 'filters']

/** The users, roles and URL rules of a shiro.ini. The file is read at once, and a mistake throws a ConfigError. */
export function iniRealm(path: string | URL, options: FileRealmOptions = {}): FileRealm {
  return fileRealm('iniRealm', path, options, readIni)
}

function readIni(file: SourceFile): Definitions {
  const sections = parseIni(file)
  const entriesOf = (name: string): Entries => sections.get(name)?.entries ?? new Map()
  const main = sections.has('main') ? 'main' : ''
  for (const { name, line } of sections.values()) {
    if (name === main || knownSections.includes(name)) continue
    if (name === '') file.warn(line, 'the lines before the first header are ignored, since there is a [main]')
    else file.warn(line, `this section is ignored. ${suggest(name.slice(0, 40), knownSections)}`)
  }
  return {
    users: entriesOf('users'),
    roles: entriesOf('roles'),
    urls: [...entriesOf('urls').values()].map(({ key, value, line }) => ({
      pattern: key,
      chain: value,
      origin: file.origin(line),
    })),
    matcher: readMain(file, [...entriesOf(main).values(), ...entriesOf('filters').values()]),
  }
}
