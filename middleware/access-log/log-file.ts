import { accessSync, constants, existsSync, mkdirSync, openSync, statSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { ConfigError } from '../support/config-error'

/** Gives the absolute path, or throws if it could never be written. Nothing is made or opened. */
export function checkLogFile(option: string, file: string): string {
  const path = resolve(file)
  let nearest = path
  while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest)
  const refuse = (problem: string) =>
    new ConfigError(`${option}: ${nearest} ${problem}. Name a file that can be written`)
  try {
    accessSync(nearest, constants.W_OK)
  } catch {
    throw refuse('is not writable')
  }
  const isFolder = statSync(nearest).isDirectory()
  if (isFolder === (nearest === path)) throw refuse(isFolder ? 'is a folder' : 'is not a folder')
  return path
}

export function openLogFile(path: string): number {
  mkdirSync(dirname(path), { recursive: true })
  // Addresses and user names are not for every account on the machine.
  return openSync(path, 'a', 0o640)
}
