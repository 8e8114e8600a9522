import { isPasswordHash, parseStoredHash, type StoredHash } from '../passwords/stored-hash'
import { matchesHash, matchesPlainText } from '../passwords/verify-password'
import type { User } from './accounts'
import type { SourceFile } from './source-file'

/** How a file's stored passwords are to be taken. It gives nothing for one that no password can match. */
export type CredentialsMatcher = (stored: string) => StoredHash | 'plain text' | undefined

/** What `hashPassword` writes. Shiro has no such format, so reading it changes no login that works there. */
const isOwnHash = (stored: string) => stored.startsWith('$argon2id$')

/** The stump that is left of an argon2 string without quotes. It is the same for everybody, so it is no secret. */
const isCutHash = (stored: string) => /^(?:\$shiro2)?\$argon2\w+\$v=\d+\$[mtp]=\d+$/.test(stored)

/** Shiro's default: plain text, even where it looks like a hash. */
export const simpleMatcher: CredentialsMatcher = (stored) => {
  if (isOwnHash(stored)) return parseStoredHash(stored)
  return stored === '' || isCutHash(stored) ? undefined : 'plain text'
}

export const passwordMatcher: CredentialsMatcher = (stored) =>
  isOwnHash(stored) || stored.startsWith('$shiro') ? parseStoredHash(stored) : undefined

/** Checks the passwords of one file, taking as long for an unknown user as for most of the known ones. */
export class Credentials {
  readonly #decoy: StoredHash | undefined

  constructor(
    file: SourceFile,
    users: Iterable<User>,
    private readonly matcher: CredentialsMatcher,
  ) {
    const plainLines: number[] = []
    const costs = new Map<string, { sample: StoredHash; count: number }>()
    for (const { password, line } of users) {
      const stored = matcher(password)
      if (stored === undefined) {
        file.warn(line, `this user cannot log in: ${whyUnusable(password)}`)
      } else if (stored !== 'plain text') {
        const cost = JSON.stringify(stored.cost)
        costs.set(cost, { sample: stored, count: (costs.get(cost)?.count ?? 0) + 1 })
      } else if (isPasswordHash(password)) {
        file.warn(line, 'this looks like a hash, but is compared as plain text. Pass { hashedPasswords: true }')
      } else {
        plainLines.push(line)
      }
    }
    if (plainLines[0] !== undefined) {
      const count = plainLines.length === 1 ? 'this password is' : `this password and ${plainLines.length - 1} more are`
      file.warn(plainLines[0], `${count} in plain text. Store what "combware hash-password" prints, in double quotes`)
    }
    this.#decoy = [...costs.values()].sort((a, b) => b.count - a.count)[0]?.sample
  }

  async matches(password: string, storedText: string): Promise<boolean> {
    const stored = this.matcher(storedText)
    if (typeof stored === 'object') return matchesHash(password, stored)
    if (this.#decoy) await matchesHash(password, this.#decoy)
    return matchesPlainText(password, storedText) && stored === 'plain text'
  }
}

function whyUnusable(stored: string): string {
  if (stored === '') return 'the password is empty'
  if (isCutHash(stored)) return 'the hash is cut at its first comma. Put it in double quotes'
  if (parseStoredHash(stored)) return 'the matcher in [main] does not read such a hash. Pass { hashedPasswords: true }'
  return 'the password is not a hash of the expected form, or asks for too much work'
}
