import type { Invocation } from '../../pipeline/invocation'
import { failure } from '../../pipeline/invocation-exception'
import { assertPlainPath, spellingsOf } from '../../pipeline/request-path'

/** Refuses a path that a provider may read otherwise than the edge's rules did. */
export function assertUnambiguous({ rawPath, spellings }: Invocation): void {
  // Servlet containers drop what follows a semicolon, and some servers merge slashes or take a backslash for one.
  if (/[;\\]|\/\//.test(rawPath)) throw failure('bad_path', 'the path holds a semicolon, a backslash or a double slash')
  const readings = spellings.flatMap((path) => [path, ...(spellingsOf(path) ?? [])])
  assertPlainPath(readings)
  if (readings.some(isManagement)) throw failure('not_found', 'Not Found')
}

/** At any depth, since a provider may be mounted under a prefix. */
const isManagement = (path: string) =>
  /\/SCB\s*(?:;[^/]*)?\/+MANAGEMENT(?![\w-])/.test(path.normalize('NFKC').toUpperCase())

export function dropSegments(rawPath: string, count: number): string {
  return `/${rawPath
    .split('/')
    .slice(count + 1)
    .join('/')}`
}
