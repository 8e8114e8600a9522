import { LRUCache } from 'lru-cache'
import { parsePermission } from '../permissions'
import type { Account } from './realm'
import type { Entries, Entry, SourceFile } from './source-file'
import { splitValueList } from './value-list'

export interface User {
  readonly password: string
  readonly roles: readonly string[]
  readonly line: number
}

const none: readonly string[] = Object.freeze([])

/** The users and roles of a file. Users with the same roles get the same frozen permissions, and so share an index. */
export class Accounts {
  readonly users = new Map<string, User>()
  readonly #grants = new Map<string, readonly string[]>()
  /** Merged on demand: at load it would cost users times permissions. */
  readonly #mergedGrants = new LRUCache<string, readonly string[]>({
    maxSize: 1_000_000,
    sizeCalculation: (permissions) => permissions.length + 100,
  })

  constructor(file: SourceFile, users: Entries, roles: Entries) {
    for (const entry of roles.values()) this.#grants.set(entry.key, permissionsOf(file, entry))
    const folded = new Set([...roles.keys()].map((role) => role.toLowerCase()))
    for (const { key, value, line } of users.values()) {
      const [password = '', ...held] = itemsOf(file, value, line)
      if (held.length === 0 && password.includes(',') && splitValueList(password).some((item) => roles.has(item))) {
        file.warn(line, 'the quotes make the roles part of the password. Quote the password alone')
      }
      if (held.some((role) => !roles.has(role) && folded.has(role.toLowerCase()))) {
        file.warn(line, 'a role differs from a defined one in letter case, so it grants nothing. Spell both alike')
      }
      this.users.set(key, { password, roles: Object.freeze([...new Set(held)]), line })
    }
  }

  find(username: string): Account | undefined {
    const user = this.users.get(username)
    return user && { passwordHash: user.password, roles: user.roles, permissions: this.#grantsOf(user.roles) }
  }

  #grantsOf(roles: readonly string[]): readonly string[] {
    const granting = roles.filter((role) => this.#grants.has(role)).sort()
    const key = granting.join('\n')
    if (granting.length <= 1) return this.#grants.get(key) ?? none
    let merged = this.#mergedGrants.get(key)
    if (!merged) {
      merged = Object.freeze([...new Set(granting.flatMap((role) => this.#grants.get(role) ?? none))])
      this.#mergedGrants.set(key, merged)
    }
    return merged
  }
}

function itemsOf(file: SourceFile, value: string, line: number): string[] {
  const items = splitValueList(value)
  if (items.some((item) => item !== item.trim())) {
    file.warn(line, 'an item starts or ends with a no-break or wide space, which is part of it. Type an ordinary one')
  }
  return items
}

function permissionsOf(file: SourceFile, { value, line }: Entry): readonly string[] {
  const permissions = itemsOf(file, value, line)
  for (const [index, permission] of permissions.entries()) {
    try {
      parsePermission(permission)
    } catch {
      const mend =
        permission === '' ? 'is empty. Remove the stray comma' : 'has an empty part. Write it like "doc:read"'
      throw file.error(line, `permission ${index + 1} of this role ${mend}`)
    }
  }
  if (looksCut(value)) {
    file.warn(line, 'a comma outside quotes starts another permission. If one was meant, quote it: "doc:read,write"')
  }
  return Object.freeze([...new Set(permissions)])
}

/** Unquoted, `doc:read,write` grants `doc:read` and everything under `write`. */
function looksCut(value: string): boolean {
  const pieces = value.includes('"') ? [] : value.split(',')
  return pieces.some((piece, at) => /^\w+$/.test(piece) && pieces[at - 1]?.includes(':'))
}
