import { existsSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ConfigError } from '../support/config-error'
import type { Entries } from './entry'
import { Environment } from './environment'
import { Snapshot } from './snapshot'
import { typedValues } from './typed-values'
import { readYamlFile } from './yaml-file'

const usualNames = ['microservice.yaml', 'microservice.yml']

export const orderKeys = ['servicecomb-config-order', 'cse-config-order']

/** Absolute, so that a later change of directory does no harm. Only the working directory may lack a file. */
export function findFiles(paths: readonly (string | URL)[]): string[] {
  if (paths.length === 0) return filesIn(process.cwd())
  return paths.flatMap((given) => {
    const path = given instanceof URL ? fileURLToPath(given) : resolve(given)
    if (!existsSync(path) || !statSync(path).isDirectory()) return [path]
    const found = filesIn(path)
    if (found.length > 0) return found
    throw new ConfigError(`${path}: this folder has no ${usualNames.join(' or ')}`)
  })
}

const filesIn = (folder: string) => usualNames.map((name) => join(folder, name)).filter((path) => existsSync(path))

/** Merges key by key, in ascending `servicecomb-config-order` and then as given. The later file wins. */
export function readFiles(paths: readonly string[]): Entries {
  const files = paths.map(readYamlFile).map((entries) => ({ entries, order: orderOf(entries) }))
  return new Map(files.sort((a, b) => a.order - b.order).flatMap(({ entries }) => [...entries]))
}

function orderOf(entries: Entries): number {
  const own = new Map([...entries].filter(([key]) => orderKeys.includes(key)))
  const snapshot = new Snapshot(own, new Environment({}), new Map())
  const values = typedValues(
    () => snapshot,
    () => {},
  )
  return orderKeys.map((key) => values.number(key)).find((order) => order !== undefined) ?? 0
}

export const emptyAmong = (paths: readonly string[]) => paths.filter((path) => statSync(path).size === 0)

/** Changes whenever a file does, also when a link is pointed elsewhere, as Kubernetes does for a ConfigMap. */
export function stampOf(paths: readonly string[]): string {
  const stamps = paths.map((path) => {
    try {
      const { ino, size, mtimeMs, ctimeMs } = statSync(path)
      return [ino, size, mtimeMs, ctimeMs]
    } catch {
      return 'unreadable'
    }
  })
  return stamps.join(';')
}
