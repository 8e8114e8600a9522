import { resolve } from 'node:path'
import { createChassis, iniRealm, type Logger, loadConfig, propertiesRealm } from '../../middleware'
import { sourceOf } from '../../middleware/config/load-config'
import { serviceCenter } from '../service-center'
import { counted } from './command'

// Each check makes a chassis and never starts it, so it finds just what a start would, and opens nothing.

type Warn = (warning: string) => void

/** Says what the file holds, or throws a ConfigError. */
export type FileCheck = (warn: Warn) => string[]

/** What the user's code supplies, which a file may name. */
export interface OwnNames {
  filters: readonly string[]
  handlers: readonly string[]
}

interface RealmCheck extends OwnNames {
  type: 'ini' | 'properties'
  hashedPasswords: boolean | undefined
}

export function checkRealm(file: string, { type, hashedPasswords, filters }: RealmCheck, warn: Warn): string[] {
  const realm = (type === 'ini' ? iniRealm : propertiesRealm)(file, { hashedPasswords })
  // Told here, since a wrong chain would stop the chassis before it logs them.
  realm.warnings.forEach(warn)
  const { accessReport } = createChassis({
    logger: loggerOf((_fields, message) => realm.warnings.includes(message) || warn(message)),
    auth: { realms: [realm], jwt: false, filters: Object.fromEntries(filters.map((name) => [name, () => false])) },
  })
  for (const { kind, origin, message } of accessReport().findings) {
    if (kind === 'shadowed-rule') warn(`${origin}: ${message}`)
  }
  return type === 'ini' ? [counted(realm.urls.length, 'URL rule')] : []
}

export function checkConfig(file: string, own: OwnNames, warn: Warn): string[] {
  const config = loadConfig(file)
  const { snapshot } = sourceOf(config)
  const placeOf = (key: string) => snapshot.find(key)?.place.replace(resolve(file), () => file) ?? 'the environment'
  const handlers = own.handlers.map((name) => ({ name, handle: unreachable }))
  const namesRegistry = config
    .keys()
    .some((key) => /^servicecomb\.(registry\.sc|service\.registry)\.address$/.test(key))
  createChassis({
    config,
    handlers,
    consumer: { handlers },
    registry: namesRegistry ? serviceCenter() : undefined,
    logger: loggerOf((fields, message) => {
      const { keys, more, key } = fields as { keys?: string[]; more?: number; key?: string }
      for (const ignored of keys ?? []) warn(`${placeOf(ignored)}: combware does not act on ${ignored}`)
      if (more) warn(`${file}: and on ${counted(more, 'more key')}`)
      if (!keys) warn(`${key ? placeOf(key) : file}: ${message}`)
    }),
  })
  return [counted(config.keys().length, 'key')]
}

const loggerOf = (warn: Logger['warn']): Logger => ({ info() {}, warn, error: warn })

function unreachable(): never {
  throw new Error('a handler that is only named cannot run')
}
