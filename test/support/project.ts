import { readdirSync } from 'node:fs'
import { resolve } from 'node:path'

export const root = resolve(__dirname, '../..')

/** The matching files below a folder of the project, as paths from its root. */
export function filesIn(folder: string, name: RegExp): string[] {
  return readdirSync(`${root}/${folder}`, { recursive: true, encoding: 'utf8' })
    .map((file) => `${folder}/${file.replaceAll('\\', '/')}`)
    .filter((file) => name.test(file))
    .sort()
}
