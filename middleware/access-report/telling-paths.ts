import { matchesSegments } from '../support/ant-pattern'
import type { Shape } from './path-shapes'

const maxStates = 20_000

type Glob = ArrayLike<string>

/** How far one glob has matched. */
interface Cursor {
  readonly glob: number
  readonly at: number
}

/** A path is a glob of segments, and a segment is a glob of characters. */
interface Alphabet {
  readonly star: string
  matches(wanted: string, symbol: string): boolean
  /** Symbols that the subject takes next: one for each way in which the other globs can react. */
  symbols(subject: readonly string[], others: readonly string[], budget: Budget): string[]
}

interface Budget {
  states: number
}

/**
 * Paths of `shape`: one for each combination of `patterns` that any of its paths can match. Trying these is as good as
 * trying them all. Gives nothing if the patterns have too many combinations.
 */
export function tellingPaths(shape: Shape, patterns: readonly Shape[]): string[] | undefined {
  const budget = { states: maxStates }
  const found = explore([shape, ...patterns], segments, budget)
  return budget.states < 0 ? undefined : found.map((path) => `/${path.join('/')}`)
}

const characters: Alphabet = {
  star: '*',
  matches: (wanted, symbol) => wanted === symbol || wanted === '?',
  symbols(subject, others) {
    const named = [...new Set([...subject, ...others])].filter((wanted) => wanted !== '*' && wanted !== '?')
    let unnamed = 'x'
    while (named.includes(unnamed)) unnamed = String.fromCharCode(unnamed === 'z' ? 0x4e00 : unnamed.charCodeAt(0) + 1)
    return [unnamed, ...named]
  },
}

const segments: Alphabet = {
  star: '**',
  matches: (wanted, symbol) => matchesSegments([wanted], [symbol]),
  symbols: (subject, others, budget) =>
    subject.flatMap((wanted) => {
      if (!/[*?]/.test(wanted)) return [wanted]
      const found = explore([wanted, ...others], characters, budget)
      return found.map((segment) => segment.join('')).filter(Boolean)
    }),
}

/** Runs all globs side by side, breadth first, over the inputs that the first one matches. */
function explore(globs: readonly Glob[], alphabet: Alphabet, budget: Budget): string[][] {
  const wantedBy = ({ glob, at }: Cursor) => globs[glob]?.[at]
  const pastStars = (cursor: Cursor): Cursor[] =>
    wantedBy(cursor) === alphabet.star ? [cursor, ...pastStars({ ...cursor, at: cursor.at + 1 })] : [cursor]
  const advance = (cursor: Cursor, symbol: string): Cursor[] => {
    const wanted = wantedBy(cursor)
    if (wanted === alphabet.star) return pastStars(cursor)
    return wanted !== undefined && alphabet.matches(wanted, symbol) ? pastStars({ ...cursor, at: cursor.at + 1 }) : []
  }
  const nextOf = (cursors: Cursor[]) => [...new Set(cursors.flatMap((cursor) => wantedBy(cursor) ?? []))]

  const found = new Map<string, string[]>()
  const seen = new Set<string>()
  const queue = [{ input: [] as string[], cursors: globs.flatMap((_, glob) => pastStars({ glob, at: 0 })) }]
  for (const { input, cursors } of queue) {
    const matched = cursors.filter((cursor) => wantedBy(cursor) === undefined).map(({ glob }) => glob)
    // The empty input stands apart: it is no segment, and as a path, `/*` matches it too.
    const outcome = input.length === 0 ? '' : matched.join()
    if (matched[0] === 0 && !found.has(outcome)) found.set(outcome, input)
    const subject = cursors.filter(({ glob }) => glob === 0)
    for (const symbol of alphabet.symbols(nextOf(subject), nextOf(cursors.slice(subject.length)), budget)) {
      if (subject.every((cursor) => advance(cursor, symbol).length === 0)) continue
      const moved = cursors.flatMap((cursor) => advance(cursor, symbol))
      const next = new Map(moved.map((cursor) => [`${cursor.glob}:${cursor.at}`, cursor]))
      const key = [...next.keys()].sort().join()
      if (seen.has(key)) continue
      if (--budget.states < 0) return []
      seen.add(key)
      queue.push({ input: [...input, symbol], cursors: [...next.values()] })
    }
  }
  return [...found.values()]
}
