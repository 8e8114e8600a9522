import { failure } from './invocation-exception'

/** The readings of a path, the canonical one first; nothing when its escapes are broken. */
export function spellingsOf(rawPath: string): string[] | undefined {
  if (!/[%\\;]|^\/\//.test(rawPath)) return [rawPath]
  try {
    // `new URL(target, base)`, the usual router of a bare node:http app, takes a backslash for a slash,
    // and `//host/admin` for `/admin`.
    const asUrl = rawPath.replaceAll('\\', '/').replace(/^\/{2,}[^/]*/, '') || '/'
    // A Java server behind a proxy route takes `/admin;x/users` for `/admin/users`.
    const asJava = rawPath.replace(/;[^/]*/g, '')
    return [...new Set([...new Set([rawPath, asUrl, asJava])].flatMap(readingsOf))]
  } catch {
    return undefined
  }
}

function readingsOf(rawPath: string): string[] {
  const canonical = decodeURIComponent(rawPath.replace(/%2f/gi, '%252F'))
  // File servers decode before they split, and on Windows they split at a backslash too.
  const decoded = decodeURIComponent(rawPath)
  return [canonical, asRouted(rawPath), decoded, decoded.replaceAll('\\', '/')]
}

/**
 * Routers compare the undecoded path, so to them `/%61dmin` is not `/admin`. Only what a client has no choice but
 * to escape is decoded here, which lets a rule name such a path. The Kelvin sign stays, as its lower case is `k`.
 */
function asRouted(rawPath: string): string {
  return rawPath.replace(/(?:%[89a-f][\da-f]|%20)+/gi, (run) =>
    decodeURIComponent(run).replaceAll('\u212a', '%E2%84%AA'),
  )
}

export const undecodablePath = () => failure('bad_path', 'the path has a broken percent escape or is not UTF-8')

/** Refuses paths that different readers resolve to different places. */
export function assertPlainPath(spellings: readonly string[]): void {
  for (const path of spellings) {
    if (/\p{Cc}/u.test(path)) throw failure('bad_path', 'the path holds a control character')
    if (/\/\.\.?(?:[/;]|$)/.test(path)) throw failure('bad_path', 'the path holds a dot segment')
  }
}
