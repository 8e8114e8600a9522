import { parseArgs } from 'node:util'
import { type AccessReport, labelOf, type ReportedRoute } from '../../middleware/access-report/report'
import { matchesAntPattern } from '../../middleware/support/ant-pattern'
import { type Command, CommandError, counted, exitCodes, printError, printLines } from './command'
import { loadReport } from './load-report'
import { reportLines } from './report-table'

const options = {
  json: { type: 'boolean' },
  'fail-on-open': { type: 'boolean' },
  allow: { type: 'string', multiple: true },
  call: { type: 'string' },
  timeout: { type: 'string', default: '30' },
} as const

export const routes: Command = {
  summary: 'List the routes of an app, with who may call each',
  help: `Usage: combware routes <module> [options]

Runs the module, which makes a chassis and a Koa or Express app, and lists the
routes with who may call them. No port is opened, and no chassis is started.

  --json               Print the report as JSON
  --fail-on-open       Exit with 1 if a route is or may be open, or is ahead of
                       combware. The login and health routes do not count
  --allow <route>      Accept a route that is open on purpose: 'GET /users/:id'
                       as it is listed, or a pattern like '/docs/**'. Repeatable
  --call <export>      Call this exported function, which makes the app
  --timeout <seconds>  How long the module may take (30)

For TypeScript, turn on a loader: NODE_OPTIONS='--import tsx' combware routes app.ts`,

  async run(args) {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true })
    const [module, ...others] = positionals
    if (!module || others.length > 0) throw new CommandError('routes takes one module, as in: combware routes app.js')
    const seconds = Number(values.timeout)
    if (!(seconds > 0 && seconds <= 3600)) throw new CommandError('--timeout takes seconds, up to 3600')
    const allowances = (values.allow ?? []).map(parseAllowance)

    const report = await loadReport(module, { call: values.call, timeoutMs: seconds * 1000 })
    printLines(values.json ? JSON.stringify(report, null, 2).split('\n') : reportLines(report))
    return values['fail-on-open'] ? judge(report, allowances) : exitCodes.ok
  },
}

interface Allowance {
  text: string
  accepts(route: ReportedRoute): boolean
}

function parseAllowance(text: string): Allowance {
  const [, method, pattern] = /^(?:([A-Z-]+) +)?(\/.*)$/.exec(text) ?? []
  if (!pattern) throw new CommandError(`--allow ${text}: write it like 'GET /users/:id' or '/docs/**'`)
  return { text, accepts: (route) => (!method || method === route.method) && matchesAntPattern(pattern, route.path) }
}

function judge({ routes }: AccessReport, allowances: readonly Allowance[]): number {
  const open = routes.filter(
    ({ access, ahead, alwaysOpen }) => !alwaysOpen && (ahead || access === 'open' || access === 'unknown'),
  )
  for (const { text, accepts } of allowances) {
    if (!open.some(accepts)) printError(`combware: --allow '${text}' matches no open route`)
  }
  const refused = open.filter((route) => !allowances.some(({ accepts }) => accepts(route))).map(labelOf)
  if (refused.length === 0) return exitCodes.ok
  printError(`combware: ${counted(refused.length, 'open route')}. Close or --allow each:\n  ${refused.join('\n  ')}`)
  return exitCodes.checkFailed
}
