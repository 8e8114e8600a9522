import type { AccessCase, AccessReport, ReportedRoute } from '../../middleware/access-report/report'
import { counted } from './command'

/** A table with a row for each case of each route, and then the findings. */
export function reportLines({ routes, findings }: AccessReport): string[] {
  const rows = [['METHOD', 'PATH', 'WHO', 'WHY'], ...routes.flatMap(rowsOf)]
  const widths = [0, 1, 2].map((column) => rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0))
  return [
    ...rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')),
    '',
    ...findings.map(({ kind, origin, message }) => `${kind}: ${origin ? `${origin}: ` : ''}${message}`),
    `${counted(routes.length, 'route')}, ${counted(findings.length, 'finding')}`,
  ]
}

function rowsOf({ method, path, cases }: ReportedRoute): string[][] {
  const [only] = cases
  if (only && cases.length === 1) return [[method, path, ...verdictOf(only)]]
  return cases.map((each, at) => {
    const [who, why] = verdictOf(each)
    return [at === 0 ? method : '', at === 0 ? path : '', who, each.example ? `${why}; as in ${each.example}` : why]
  })
}

function verdictOf({ who, because }: AccessCase): [string, string] {
  // The origin of a rule in code only repeats its pattern.
  const short = (origin: string) => origin.replace(/^(auth\.urls)\[.*/, '$1')
  return [who, because.map(({ text, origin }) => (origin ? `${text} (${short(origin)})` : text)).join('; ')]
}
