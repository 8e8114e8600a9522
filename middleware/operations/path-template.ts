import { ConfigError } from '../support/config-error'

export interface PathVariable {
  name: string
  /** The regular expression of `{name:pattern}`. */
  pattern: string | undefined
}

/** Literal text and variables, in order. */
export type Segment = readonly (string | PathVariable)[]

export interface PathTemplate {
  /** With every variable as `{name}`, and no final slash. */
  text: string
  segments: readonly Segment[]
  variables: readonly PathVariable[]
}

/** A slash, `{name}` or `{name:pattern}` (which may hold `{2}`), `:name` at a segment's start, or literal text. */
const token = /\/|\{\s*(\w[\w-]*)\s*(?::\s*((?:[^{}]|\{[^{}]*\})+?)\s*)?\}|(?<=^|\/):(\w+)|[^/{}]+|[{}]/g

export function parseTemplate(owner: string, path: string): PathTemplate {
  const refuse = (problem: string) => new ConfigError(`${owner}: the path ${JSON.stringify(path)} ${problem}`)
  const pieces: (string | PathVariable)[][] = [[]]
  for (const [text, braced, pattern, name = braced] of path.matchAll(token)) {
    const segment = pieces.at(-1) ?? []
    const problem = name === undefined ? literalProblem(text, segment) : variableProblem(name, pattern, segment)
    if (problem) throw refuse(problem)
    if (text === '/') pieces.push([])
    else segment.push(name === undefined ? text : { name, pattern })
  }
  const segments = pieces.filter((segment) => segment.length > 0)
  const variables = segments.flat().filter((piece) => typeof piece !== 'string')
  const repeated = variables.find(({ name }, at) => variables.findIndex((other) => other.name === name) < at)
  if (repeated) throw refuse(`has two parameters named ${repeated.name}. Rename one`)
  const print = (segment: Segment) => segment.map((piece) => (typeof piece === 'string' ? piece : `{${piece.name}}`))
  return { text: `/${segments.map((segment) => print(segment).join('')).join('/')}`, segments, variables }
}

function literalProblem(text: string, before: Segment): string | undefined {
  if (/[{}]/.test(text)) return 'has a stray brace. Write a parameter as {id} or {id:[0-9]+}'
  if (text.includes('*')) return 'holds a *. Write {rest:.+} for the rest of a path'
  if (/[?#%\p{Cc}]/u.test(text)) return 'holds ?, #, % or a control character. Give the plain path, unescaped'
  if (before.length > 0 && /^\(|^[.-]:/.test(text)) return 'mixes styles. Write it like {name}.{ext} or {id:[0-9]+}'
  return undefined
}

function variableProblem(name: string, pattern: string | undefined, before: Segment): string | undefined {
  if (name === '__proto__') return 'cannot have a parameter named __proto__'
  if (typeof before.at(-1) === 'object') return `needs some text before {${name}}, to tell where it starts`
  try {
    new RegExp(pattern ?? '')
    return undefined
  } catch (error) {
    return `has a bad pattern for ${name}: ${(error as Error).message}`
  }
}

/** Only a pattern that holds `.+` or `.*` reaches over slashes. */
export const spansSegments = (segment: Segment) =>
  segment.some((piece) => typeof piece !== 'string' && /(?<!\\)\.[+*]/.test(piece.pattern ?? ''))

/** Matches the segments, joined by slashes. The variables are the groups `v0`, `v1` and so on. */
export function toRegExp(segments: readonly Segment[]): RegExp {
  let count = 0
  const sourceOf = (piece: Segment[number], at: number, segment: Segment) => {
    if (typeof piece === 'string') return escapeRegExp(piece)
    // A later variable never holds the character before it, which keeps the match linear: `{name}.{ext}`.
    const separator = at > 1 ? escapeRegExp(String(segment[at - 1]).slice(-1)) : ''
    const pattern = piece.pattern?.replace(/^\^|(?<!\\)\$$/g, '') ?? `[^/${separator}]+`
    return `(?<v${count++}>${pattern})`
  }
  return new RegExp(`^${segments.map((segment) => segment.map(sourceOf).join('')).join('/')}$`, 's')
}

const escapeRegExp = (text: string) => text.replace(/[\\^$.*+?()[\]{}|-]/g, '\\$&')
