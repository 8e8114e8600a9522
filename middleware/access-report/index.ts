import type { Server } from 'node:net'
import type { ServedOperation } from '../operations/served-operation'
import type { Part } from '../part'
import type { Operation } from '../pipeline/operation'
import { ConfigError } from '../support/config-error'
import type { Logger } from '../support/logger'
import { type Listing, mountKey, type RouteLister } from './listing'
import { type AccessReport, labelOf } from './report'
import { isAhead, Survey, type Surveyed, shownPathOf } from './survey'

const maxApps = 100
const maxNamedRoutes = 50

export interface AccessReportApi {
  /**
   * Every operation and every route of Koa or Express apps, with who may call it and why.
   * Given no app, it lists the apps for which this chassis has served a request.
   */
  accessReport(...apps: (object | undefined)[]): AccessReport
}

export class AccessReporter implements Part {
  readonly api: AccessReportApi = { accessReport: (...apps) => this.report(apps.filter((app) => app !== undefined)) }
  private operations: readonly ServedOperation[] = []
  private readonly listers = new Set<RouteLister>()
  private readonly apps = new Set<object>()

  constructor(
    private readonly chassis: Omit<Surveyed, 'owner' | 'operations'>,
    private readonly logger: Logger,
  ) {}

  prepare(operations: readonly Operation[]): void {
    this.operations = operations as readonly ServedOperation[]
  }

  /** An Express app is its server's listener, so it is known before any request. */
  publish(server: Server | undefined): void {
    for (const listener of server?.listeners('request') ?? []) if (this.listerOf(listener)) this.meet(listener)
  }

  /** Marks an adapter's middleware, so that it is found among an app's. */
  mount<Middleware extends object>(lister: RouteLister, middleware: Middleware): Middleware {
    this.listers.add(lister)
    return Object.defineProperty(middleware, mountKey, { value: this })
  }

  /** Takes note of an app that is being served. It never throws. */
  meet(app: object): void {
    if (this.apps.has(app) || this.apps.size >= maxApps) return
    this.apps.add(app)
    try {
      if (this.chassis.rules) this.warnOfRoutesAhead(this.list(app))
    } catch (err) {
      this.logger.warn({ err }, "the app's routes could not be listed, so those ahead of combware are not known")
    }
  }

  private report(apps: readonly object[]): AccessReport {
    const listings = (apps.length > 0 ? apps : [...this.apps]).map((app) => this.list(app))
    return new Survey({ ...this.chassis, owner: this, operations: this.operations }).report(listings)
  }

  private listerOf(app: object): RouteLister | undefined {
    return Object(app) === app ? [...this.listers].find((lister) => lister.isApp(app)) : undefined
  }

  private list(app: object): Listing {
    const lister = this.listerOf(app)
    if (lister) return lister.list(app)
    throw new ConfigError(
      'accessReport takes a Koa or Express app, once combware is mounted: app.use(toKoa(chassis)) or toExpress(chassis)',
    )
  }

  /** Public files and middleware such as helmet belong ahead, so only the report names them. */
  private warnOfRoutesAhead(listing: Listing): void {
    const ahead = listing.routes
      .filter((route) => (route.kind === 'route' || route.kind === 'mount') && isAhead(route, listing, this))
      .map((route) => labelOf({ method: route.method, path: shownPathOf(route) }))
    if (ahead.length === 0) return
    const more = ahead.length - maxNamedRoutes
    this.logger.warn(
      { routes: ahead.slice(0, maxNamedRoutes), ...(more > 0 && { more }) },
      'these routes are mounted ahead of combware or outside its mount point, so no login or URL rule protects them',
    )
  }
}
