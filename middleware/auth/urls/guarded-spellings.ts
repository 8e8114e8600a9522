import type { Invocation } from '../../pipeline/invocation'
import { assertPlainPath } from '../../pipeline/request-path'

/** The paths whose rules a request must all pass. Throws a 400 failure for one that readers would disagree on. */
export function guardedSpellings({ operation, path, spellings }: Invocation): readonly string[] {
  // Our own router reads a path in one way only.
  const paths = operation && spellings.length > 1 ? [path] : spellings
  assertPlainPath(paths)
  if (!paths.some(endsInSlash)) return paths
  // The pattern `/orders/*` covers `/orders/`, which routers take for `/orders`.
  return [...paths, ...paths.filter(endsInSlash).map(withoutFinalSlashes)]
}

const endsInSlash = (path: string) => path.length > 1 && path.endsWith('/')

function withoutFinalSlashes(path: string): string {
  let end = path.length
  while (end > 1 && path[end - 1] === '/') end--
  return path.slice(0, end)
}
