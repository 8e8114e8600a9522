import { resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import type { AccessReport } from '../../middleware/access-report/report'
import { ConfigError } from '../../middleware/support/config-error'
import { CommandError, exitCodes, printError } from './command'
import { isApp, type Seen, watchProcess } from './watch-process'

export interface LoadOptions {
  /** The exported function that makes the app. */
  call: string | undefined
  timeoutMs: number
}

/** How long a module that is still at work gets after loading, and after its last `listen`. */
const graceMs = 1000

/** Runs a module until its app is complete. It changes this process for good, which must end afterwards. */
export async function loadReport(module: string, { call, timeoutMs }: LoadOptions): Promise<AccessReport> {
  const path = locate(module)
  const seen = watchProcess()
  // A module that starts only when it is the main one looks here, and one that reads arguments must not get ours.
  process.argv.splice(1, Number.POSITIVE_INFINITY, path)
  const exited = () => {
    printError(`combware: ${module} ended the process before its routes were listed`)
    process.exitCode = exitCodes.cannotRun
  }
  process.on('exit', exited)
  try {
    const idle = new Promise<undefined>((done) => process.once('beforeExit', () => done(undefined)))
    const late = sleep(timeoutMs, undefined, { ref: false }).then(() => {
      throw new CommandError(`${module} had no chassis with an exported or listening app within ${timeoutMs / 1000} s`)
    })
    const exported = await Promise.race([exportsOf(path, call), idle, late])
    if (!exported) throw new CommandError(`${module} waits for something that never happens`)
    await Promise.race([completion(seen, exported.some(isApp)), idle, late])
    return reportOn(module, exported, seen)
  } catch (error) {
    throw explained(error, module)
  } finally {
    process.off('exit', exited)
  }
}

/** Its timer is unref'd, so a module with nothing left to do is not waited for. */
async function completion(seen: Seen, exportsApp: boolean): Promise<void> {
  const loadedAt = performance.now()
  const hasAll = () => seen.chassis.length > 0 && (exportsApp || seen.listenedAt !== undefined)
  const isQuiet = () => performance.now() - Math.max(loadedAt, seen.listenedAt ?? 0) > graceMs
  while (!hasAll() || !isQuiet()) await sleep(20, undefined, { ref: false })
}

function reportOn(module: string, exported: readonly object[], seen: Seen): AccessReport {
  const hint = 'If an exported function makes it, name that with --call'
  const chosen = seen.chassis.filter((each) => exported.includes(each))
  const [chassis, another] = chosen.length > 0 ? chosen : seen.chassis
  if (!chassis) throw new CommandError(`${module} made no chassis. ${hint}`)
  if (another) throw new CommandError(`${module} made more than one chassis. Export only the one to list, and its app`)
  // An exported app may be just a part of the one that listens.
  const outermost = exported.filter((value) => isApp(value) && !Reflect.get(value, 'parent'))
  const apps = seen.apps.size === 1 || outermost.length === 0 ? [...seen.apps] : outermost
  if (apps.length > 0 || seen.listenedAt !== undefined) return chassis.accessReport(...apps)
  throw new CommandError(`${module} neither exported an app nor listened. ${hint}`)
}

function locate(module: string): string {
  try {
    return require.resolve(resolve(module))
  } catch {
    throw new CommandError(`there is no module ${resolve(module)}`)
  }
}

/** The module's exports and those of its default export, or what the called function gives. */
async function exportsOf(path: string, call: string | undefined): Promise<object[]> {
  const namespace = await import(pathToFileURL(path).href)
  // CommonJS arrives as the default export, and a transpiled default export as that one's default.
  const holders = [namespace.default?.default, namespace.default, namespace]
  if (call === undefined) return objectsIn(holders)
  const make = holders.map((holder) => holder?.[call]).find((value) => typeof value === 'function')
  if (!make) throw new CommandError(`--call: the module exports no function "${call}"`)
  return objectsIn([await make()])
}

function objectsIn(holders: readonly unknown[]): object[] {
  const isObject = (value: unknown): value is object => Object(value) === value
  const members = holders
    .filter(isObject)
    .flatMap((holder) => (isApp(holder) ? holder : [holder, ...Object.values(holder)]))
  return [...new Set(members.filter(isObject))]
}

function explained(error: unknown, module: string): unknown {
  // By name, since the module may use another copy of combware.
  if (error instanceof Error && error.name === ConfigError.name) return new CommandError(error.message)
  if ((error as NodeJS.ErrnoException | undefined)?.code !== 'ERR_UNKNOWN_FILE_EXTENSION') return error
  return new CommandError(
    `${module} needs a loader. For TypeScript: NODE_OPTIONS='--import tsx' combware routes ${module}`,
  )
}
