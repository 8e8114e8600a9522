import { subscribe } from 'node:diagnostics_channel'
import { EventEmitter } from 'node:events'
import { Server } from 'node:net'
import { resolve } from 'node:path'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { type AccessReportApi, chassisChannel } from '../../middleware/access-report'
import type { AccessReport } from '../../middleware/access-report/report'
import { ConfigError } from '../../middleware/support/config-error'
import { expressLister } from '../express/list-routes'
import { koaLister } from '../koa/list-routes'
import { CommandError, exitCodes, printError } from './command'

export interface LoadOptions {
  /** The exported function that makes the app. */
  call: string | undefined
  timeoutMs: number
}

/** How long a module that has called `listen` gets to finish. One that awaits the listening never does. */
const graceMs = 1000

const isApp = (value: object) => koaLister.isApp(value) || expressLister.isApp(value)
const isChassis = (value: object): value is AccessReportApi => typeof Reflect.get(value, 'accessReport') === 'function'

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
    let exported: object[] = []
    const loaded = exportsOf(path, call).then((values) => {
      exported = values
      // Otherwise the app may still be in the making.
      return values.some(isApp) ? undefined : seen.listening
    })
    const idle = new Promise((done) => process.once('beforeExit', done))
    const late = sleep(timeoutMs, undefined, { ref: false }).then(() => {
      throw new CommandError(`${module} neither exported an app nor listened within ${timeoutMs / 1000} s`)
    })
    await Promise.race([loaded, seen.listening.then(() => sleep(graceMs)), idle, late])
    await nextTurn()
    const [chassis, apps] = [exported.filter(isChassis), exported.filter(isApp)]
    // The app that listens is the whole one: an exported app may be mounted in it.
    const app = theOnly('app', seen.apps.size === 1 || apps.length === 0 ? [...seen.apps] : apps, module)
    const found = theOnly('chassis', chassis.length > 0 ? chassis : seen.chassis, module)
    const hint = 'If an exported function makes it, name that with --call'
    if (!found) throw new CommandError(`${module} made no chassis. ${hint}`)
    if (!app && seen.servers === 0) throw new CommandError(`${module} neither exported an app nor listened. ${hint}`)
    return found.accessReport(app)
  } catch (error) {
    throw explained(error, module)
  } finally {
    process.off('exit', exited)
  }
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

/** Finds what a module makes without exporting it, and keeps it from serving or announcing itself. */
function watchProcess() {
  const seen = { chassis: [] as AccessReportApi[], apps: new Set<object>(), servers: 0 }
  subscribe(chassisChannel, (chassis) => seen.chassis.push(chassis as AccessReportApi))
  process.stdout.write = process.stderr.write.bind(process.stderr)

  // Koa's `callback()` hides the app in a closure, but first counts its error listeners.
  const { listenerCount } = EventEmitter.prototype
  EventEmitter.prototype.listenerCount = function (...args) {
    if (koaLister.isApp(this)) seen.apps.add(this)
    return listenerCount.apply(this, args)
  }
  const listening = new Promise<void>((done) => {
    Server.prototype.listen = function (this: Server) {
      for (const listener of this.listeners('request')) if (isApp(listener)) seen.apps.add(listener)
      seen.servers++
      if (seen.chassis.length > 0) done()
      return this
    }
  })
  return Object.assign(seen, { listening })
}

function theOnly<T>(name: string, found: readonly T[], module: string): T | undefined {
  if (found.length < 2) return found[0]
  throw new CommandError(`${module} has more than one ${name}. Export only the one to list, or return it from --call`)
}

function explained(error: unknown, module: string): unknown {
  // By name, since the module may use another copy of combware.
  if (error instanceof Error && error.name === ConfigError.name) return new CommandError(error.message)
  if ((error as NodeJS.ErrnoException | undefined)?.code !== 'ERR_UNKNOWN_FILE_EXTENSION') return error
  return new CommandError(
    `${module} needs a loader. For TypeScript: NODE_OPTIONS='--import tsx' combware routes ${module}`,
  )
}
