import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ConfigError } from '../../support/config-error'
import { type Duration, toDelay } from '../../support/duration'
import { checkOptions, is } from '../../support/options'
import { readAsUtf8 } from '../../support/text-file'
import { parseStoredHash } from '../passwords/stored-hash'
import { Accounts } from './accounts'
import { Credentials, type CredentialsMatcher } from './credentials'
import type { Account, Realm, UrlRuleSource } from './realm'
import { type Entries, SourceFile } from './source-file'
import { versionOf, watchFile } from './watch-file'

export interface FileRealmOptions {
  /** Reloads the file after an edit, looking every second or as often as given, until the chassis stops. @default false */
  watch?: boolean | Duration
  /**
   * Takes every password for a hash, in any format that `verifyPassword` reads, whatever `[main]` says.
   * Plain text then never logs in. @default false
   */
  hashedPasswords?: boolean
}

/** A realm that is read from a file. */
export interface FileRealm extends Realm {
  readonly name: string
  readonly revision: number
  readonly urls: readonly UrlRuleSource[]
  /** What is doubtful in the file, each as `file:line: message`. A chassis logs them. */
  readonly warnings: readonly string[]
  account(username: string): Account | undefined
  checkPassword(username: string, password: string): Promise<boolean>
  checkDecoy(password: string): Promise<unknown>
  /** Reads the file again. If it is broken, this throws a ConfigError and the old rules stay. */
  reload(): void
}

/** What a file says, whatever its syntax. */
export interface Definitions {
  users: Entries
  roles: Entries
  urls: readonly UrlRuleSource[]
  matcher: CredentialsMatcher
}

type AttachedChassis = Parameters<NonNullable<Realm['attach']>>[0]

export function fileRealm(
  caller: string,
  location: string | URL,
  options: FileRealmOptions,
  parse: (file: SourceFile) => Definitions,
): FileRealm {
  const name = location instanceof URL ? fileURLToPath(location) : location
  if (!is.text.test(name)) throw new ConfigError(`${caller}: expected the path of a file`)
  checkOptions(caller, options, { watch: is.either(is.boolean, is.duration), hashedPasswords: is.boolean })
  const { watch = false, hashedPasswords = false } = options
  const intervalMs = watch === false ? undefined : toDelay(`${caller}.watch`, watch === true ? '1s' : watch)
  if (intervalMs === 0) throw new ConfigError(`${caller}.watch: give true, false or an interval such as '10s'`)

  // Resolved now, since the working directory may change before a reload.
  const path = resolve(name)
  const attached = new Set<AttachedChassis>()
  let versionRead: string
  let current = load(name)
  let revision = 0
  let stopWatching: (() => void) | undefined

  function load(from: string) {
    versionRead = versionOf(path)
    const file = new SourceFile(name, readAsUtf8(from))
    const { users, roles, urls, matcher } = parse(file)
    const accounts = new Accounts(file, users, roles)
    const credentials = new Credentials(file, accounts.users.values(), hashedPasswords ? parseStoredHash : matcher)
    if (users.size + roles.size + urls.length === 0) file.warn(1, 'the file defines no users, roles or URL rules')
    return { accounts, credentials, urls, warnings: file.warnings() }
  }

  function logWarnings({ logger }: AttachedChassis): void {
    for (const warning of current.warnings) logger.warn({}, warning)
  }

  function reload(): void {
    const next = load(path)
    for (const chassis of attached) chassis.checkUrls(next.urls)
    current = next
    revision++
    for (const chassis of attached) {
      chassis.logger.info({}, `${name} was reloaded`)
      logWarnings(chassis)
    }
  }

  function reloadIfEdited(version: string): void {
    try {
      if (version !== versionRead) reload()
    } catch (err) {
      for (const { logger } of attached) logger.error({ err }, `${name} was not reloaded, so its old rules stay`)
    }
  }

  return {
    name,
    get revision() {
      return revision
    },
    get urls() {
      return current.urls
    },
    get warnings() {
      return current.warnings
    },
    account: (username) => current.accounts.find(username),
    checkPassword: (username, password) =>
      current.credentials.matches(password, current.accounts.users.get(username)?.password ?? ''),
    checkDecoy: (password) => current.credentials.matches(password, ''),
    attach(chassis) {
      attached.add(chassis)
      logWarnings(chassis)
      if (intervalMs !== undefined) stopWatching ??= watchFile(path, intervalMs, reloadIfEdited)
      return () => {
        attached.delete(chassis)
        if (attached.size > 0) return
        stopWatching?.()
        stopWatching = undefined
      }
    },
    reload,
  }
}
