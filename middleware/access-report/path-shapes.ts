import type { Segment } from '../operations/path-template'
import { segmentsOf } from '../support/ant-pattern'

/** The segments of an Ant pattern. */
export type Shape = readonly string[]

/** Ant patterns that together take in every path of a route, and perhaps more. */
export interface Shapes {
  readonly list: readonly Shape[]
  /** Part of the pattern could not be read, so the shapes may take in far more. */
  readonly isVague: boolean
}

const maxShapes = 64
const anyPath: Shapes = { list: [['**']], isVague: true }
/** Stands for any text, slashes included, until the pattern is cut into segments. */
const anyText = '\0'

const name = String.raw`(?:[\p{ID_Continue}$]+|"[^"]*")`
const token = new RegExp(
  String.raw`(?<lead>[/.]?):${name}(?:\((?<constraint>(?:\\.|[^\\()])*)\))?(?<modifier>[?*+]?)` +
    String.raw`|(?<wildcard>\*${name}?|\(\.\*\))|\\(?<escaped>\W)|(?<brace>\{(?!\d)|\}\??)|(?<regExp>[\\()[\]{+?|^$])|.`,
  'gsu',
)

/** Reads the syntax of every path-to-regexp that the hosts use, from 0.1 to 8. */
export function shapesOf(pattern: string | RegExp | undefined): Shapes {
  if (pattern === undefined) return anyPath
  if (pattern instanceof RegExp) return shapesOfRegExp(pattern)
  // The texts so far, and those from before each `{` that is still open.
  let texts = ['']
  const outer: string[][] = []
  const append = (...endings: string[]) => texts.flatMap((text) => endings.map((ending) => text + ending))
  for (const { 0: text, groups = {}, index } of pattern.matchAll(token)) {
    const { lead, constraint, modifier, wildcard, escaped, brace, regExp } = groups
    if (regExp) {
      const hasAlternatives = pattern
        .slice(index)
        .replace(/\([^()]*\)/g, '')
        .includes('|')
      if (hasAlternatives || outer.length > 0) return anyPath
      // A quantifier takes back the character before it.
      const known = texts.map((each) => ('?{'.includes(regExp) ? each.slice(0, -1) : each))
      return { ...cut(known.map((each) => each + anyText)), isVague: true }
    }
    if (lead !== undefined) {
      const value = lead + (staysInSegment(constraint) && modifier !== '*' && modifier !== '+' ? '*' : anyText)
      texts = modifier === '?' || modifier === '*' ? append('', value) : append(value)
    } else if (brace === '{') outer.push(texts)
    else if (brace) texts = [...(outer.pop() ?? []), ...texts]
    else texts = append(wildcard ? anyText : (escaped ?? text))
    if (texts.length > maxShapes) return anyPath
  }
  return cut(texts)
}

/** The shapes of an operation's path. */
export function shapesOfTemplate(segments: readonly Segment[]): Shapes {
  const asPattern = (piece: Segment[number]) => {
    if (typeof piece === 'string') return piece.replace(/[!-,:-@[-^{-~]/g, '\\$&')
    return staysInSegment(piece.pattern) ? ':"any"' : '*"any"'
  }
  return shapesOf(segments.map((segment) => segment.map(asPattern).join('')).join('/'))
}

/** Whether a parameter's own pattern surely matches neither a slash nor nothing. */
function staysInSegment(constraint: string | undefined): boolean {
  const simple = /^(?:\\[dw]|\[\^\\?\/\]|\[(?:\w-\w|\w|\\[dw])+-?\]|[\w|+-]|\{[1-9][\d,]*\})+$/
  return constraint === undefined || (simple.test(constraint) && !/^\||\|\||\|$/.test(constraint))
}

/** The shapes of one pattern below another. */
export function joinShapes(levels: readonly Shapes[]): Shapes {
  return levels.reduce(
    (outer, inner) => {
      if (outer.list.length * inner.list.length > maxShapes) return anyPath
      const list = outer.list.flatMap((start) => inner.list.map((end) => [...start, ...end]))
      return { list, isVague: outer.isVague || inner.isVague }
    },
    { list: [[]], isVague: false },
  )
}

/** Only the whole segments at the start of an anchored expression are read. */
function shapesOfRegExp({ source }: RegExp): Shapes {
  const start = source.includes('|') ? undefined : /^\^(?:\\\/[\w-]+)*\\\/(?![?*{])/.exec(source)?.[0]
  return start ? { list: [[...segmentsOf(start.replace(/[\\^]/g, '')), '**']], isVague: true } : anyPath
}

function cut(texts: readonly string[]): Shapes {
  const each = texts.map((text) => joinShapes(segmentsOf(text).map(shapesOfSegment)))
  return { list: each.flatMap(({ list }) => list), isVague: each.some(({ isVague }) => isVague) }
}

function shapesOfSegment(segment: string): Shapes {
  const [first = '', ...rest] = segment.split(anyText)
  const last = rest.at(-1)
  const tidy = (text: string) => text.replace(/\*+/g, '*')
  if (last === undefined) return { list: [[tidy(first)]], isVague: false }
  // Even a wildcard that needs a character may add no segment: `/files//` matches `/files/*rest`.
  if (first === '' && last === '') return { list: [['**']], isVague: false }
  const spread = [tidy(`${first}*`), '**', tidy(`*${last}`)]
  return { list: [[tidy([first, ...rest].join('*'))], spread], isVague: false }
}
