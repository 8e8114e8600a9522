import { METHODS } from 'node:http'
import { matchesSegments, segmentsOf } from '../support/ant-pattern'
import { ConfigError } from '../support/config-error'
import type { Invocation } from './invocation'
import type { Pattern } from './plugins'

/** An Ant pattern for requests. Like the hosts' routers, it ignores letter case and a final slash. */
export interface RequestPattern {
  readonly method: string | undefined
  readonly segments: readonly string[]
}

export function parsePattern(option: string, text: string): RequestPattern {
  const refuse = (mend: string) => new ConfigError(`${option}: the pattern ${JSON.stringify(text)} ${mend}`)
  const [, method, path = text] = /^([A-Za-z-]+) +(.*)$/s.exec(text) ?? []
  if (method !== undefined && !METHODS.includes(method))
    throw refuse('has an unknown method. Write it like "GET /docs/**"')
  if (!path.startsWith('/')) throw refuse('must start with a slash, like "/api/**"')
  if (/\/:|[{}]|\(\.\*\)/.test(path))
    throw refuse('is not an Ant pattern. Write * for one segment and ** for any number')
  if (/%[\da-f]{2}/i.test(path)) throw refuse('holds a percent escape. Write the character itself')
  if (/\p{Cc}|\s$/u.test(path)) throw refuse('holds a control character or ends in a space. Remove it')
  return { method, segments: foldedSegments(path) }
}

/** Both sigmas fold to one, because which of them `Σ` becomes depends on what follows it. */
export function foldedSegments(path: string): string[] {
  return segmentsOf(path.toLowerCase().replaceAll('ς', 'σ'))
}

/** HEAD runs the GET handler, so it takes the GET pattern. */
export function matchesMethod({ method: wanted }: RequestPattern, method: string): boolean {
  return wanted === undefined || wanted === method || (wanted === 'GET' && method === 'HEAD')
}

export function matchesPath({ segments: wanted }: RequestPattern, path: string, segments: readonly string[]): boolean {
  if (matchesSegments(wanted, segments)) return true
  // As in Shiro, `/a/*` also covers `/a/`.
  return wanted.at(-1) === '*' && path.endsWith('/') && matchesSegments(wanted.slice(0, -1), segments)
}

/** A test that holds when any spelling of the path matches, so that no spelling gets past a filter. */
export function compilePattern(option: string, pattern: Pattern): (invocation: Invocation) => boolean {
  if (pattern instanceof RegExp) {
    const regExp = new RegExp(pattern.source, `${pattern.flags.replace(/[giy]/g, '')}i`)
    const matches = (path: string) => regExp.test(path) || regExp.test(`/${segmentsOf(path).join('/')}`)
    return ({ spellings }) => spellings.some(matches)
  }
  const parsed = parsePattern(option, pattern)
  const matches = (path: string) => matchesPath(parsed, path, foldedSegments(path))
  return ({ method, spellings }) => matchesMethod(parsed, method) && spellings.some(matches)
}
