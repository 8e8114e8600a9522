import { suggest } from '../support/options'
import { argumentElements, type Printer, plainElements } from './elements'
import { escaper } from './escape'
import { jsonLine } from './json-line'
import type { Masking } from './masking'

export interface LinePattern {
  readonly print: Printer
  /** What looks like an element but is none. It is printed as it stands, as in ServiceComb. */
  readonly unknown: readonly string[]
  /** These must be seen to while the request runs, so they are only when the line shows them. */
  readonly shows: { bodyBytes?: boolean; localAddress?: boolean; responseHeaders?: boolean }
}

const common = '%h - %u [%{dd/MMM/yyyy:HH:mm:ss Z}t] "%m cs-uri %H" %s %b'
const presets = new Map([
  ['common', common],
  ['combined', `${common} "%{Referer}i" "%{User-Agent}i"`],
])

const longestFirst = Object.keys(plainElements).sort((a, b) => b.length - a.length)
const element = new RegExp(
  `%\\{((?:(?!%\\{).)*?)\\}(${Object.keys(argumentElements).join('|')})|${longestFirst.join('|')}`,
  'g',
)

/** What may part fields besides a space. Outside quotes, a value never shows those that the pattern uses. */
const separators = /[|;,'[\]<>]/g

export function compileLinePattern(given: string, masking: Masking, refuse: (problem: string) => never): LinePattern {
  // A block in YAML ends with a line break.
  const name = given.replace(/\r?\n$/, '')
  if (name === 'json') return { print: jsonLine(masking, refuse), unknown: [], shows: { bodyBytes: true } }
  const pattern = presets.get(name) ?? name
  if (/^\w+$/.test(pattern)) refuse(`there is no preset "${name}". ${suggest(name, [...presets.keys(), 'json'])}`)
  if (/[\n\r\v\f\x85\u2028\u2029]/.test(pattern)) refuse('a request gets one line. Take the line break out')

  const matches = [...pattern.matchAll(element)]
  const ends = [0, ...matches.map((match) => match.index + match[0].length)]
  const literals = ends.map((end, at) => pattern.slice(end, matches[at]?.index))
  const unknown = literals.flatMap((literal) => literal.match(/%(?:\{[^{}]*\})?[a-z][\w-]*/gi) ?? [])
  if (matches.length + unknown.length === 0) refuse("it has no element, so all lines would be alike. Try '%m %U %s'")
  const escapeQuoted = escaper()
  const escapeBare = escaper(` ${literals.join('').match(separators)?.join('') ?? ''}`)

  let isQuoted = false
  const steps = matches.map(([whole, argument = '', suffix], at) => {
    const before = literals[at] as string
    if (before.split('"').length % 2 === 0) isQuoted = !isQuoted
    const compile = suffix ? argumentElements[suffix] : plainElements[whole]
    // The quotes of %r would end those around it.
    const context = { masking, refuse, escape: isQuoted && whole !== '%r' ? escapeQuoted : escapeBare }
    return { before, print: compile?.(context, argument) as Printer }
  })
  const last = literals.at(-1)
  const has = (...names: string[]) => matches.some(([whole, , suffix]) => names.includes(suffix ?? whole))

  return {
    print(entry) {
      let line = ''
      for (const step of steps) line += step.before + step.print(entry)
      return line + last
    },
    unknown,
    shows: { bodyBytes: has('%B', '%b'), localAddress: has('%v', '%p'), responseHeaders: has('o') },
  }
}
