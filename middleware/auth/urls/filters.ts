import { METHODS } from 'node:http'
import type { Invocation } from '../../pipeline/invocation'
import { failure } from '../../pipeline/invocation-exception'
import { isReply, type Reply } from '../../pipeline/reply'
import type { Subject } from '../../pipeline/subject'
import { type Awaitable, andThen } from '../../support/awaitable'
import { ConfigError } from '../../support/config-error'
import type { Audit } from '../access/audit'
import { forbidden } from '../access/refusals'
import { checkPermissionSyntax } from '../access/requirement'
import { checkLogin } from '../access/subjects'
import type { Link, LinkMaker } from './chain'

/** A filter of your own for URL chains. Only `true` lets the request on; a Reply answers it; all else is 403. */
export type UrlFilter = (invocation: Invocation, args: readonly string[]) => Awaitable<boolean | Reply>

export interface FilterServices {
  hasTried(subject: Subject): boolean
  logout(invocation: Invocation): Promise<Reply>
  audit: Audit
}

const restActions = new Map(
  Object.entries({
    read: ['GET', 'HEAD', 'OPTIONS', 'TRACE'],
    create: ['POST', 'MKCOL'],
    update: ['PUT'],
  }).flatMap(([action, methods]) => methods.map((method) => [method, action])),
)

export function linkMakers(own: Readonly<Record<string, UrlFilter>>, services: FilterServices): Map<string, LinkMaker> {
  const makers = new Map(Object.entries(builtInFilters(services)))
  for (const [name, filter] of Object.entries(own)) {
    if (makers.has(name)) throw new ConfigError(`auth.filters.${name}: a built-in filter has this name. Choose another`)
    if (typeof filter !== 'function') throw new ConfigError(`auth.filters.${name}: expected a function`)
    makers.set(name, (args) => ownLink(filter, args, services.audit))
  }
  return makers
}

function builtInFilters({ hasTried, logout }: FilterServices): Record<string, LinkMaker> {
  const login = (args: readonly string[], origin: string, takesMethods: boolean): Link => {
    const methods = args.map((arg) => arg.toUpperCase()).filter((arg) => arg !== 'PERMISSIVE')
    if (methods.some((method) => !takesMethods || !METHODS.includes(method))) {
      throw new ConfigError(`${origin} takes only "permissive"${takesMethods ? ' and HTTP methods' : ''}`)
    }
    const isPermissive = methods.length < args.length
    if (methods.includes('GET')) methods.push('HEAD')
    const covers = (method: string) => methods.length === 0 || methods.includes(method)
    return {
      step: ({ method, subject }) => {
        if (covers(method) && (!isPermissive || hasTried(subject))) checkLogin(subject)
      },
      requirementFor: (method) => ({ authentication: covers(method) && !isPermissive }),
    }
  }
  return {
    anon: withoutArguments({}),
    authc: (args, origin) => login(args, origin, false),
    authcBasic: (args, origin) => ({ ...login(args, origin, true), acceptsBasic: true }),
    authcBearer: (args, origin) => ({ ...login(args, origin, true), acceptsBasic: false }),
    user: withoutArguments({ step: ({ subject }) => checkLogin(subject), requirementFor: () => ({ user: true }) }),
    roles: (roles) => {
      if (roles.length === 0) return { isNeutral: true }
      return {
        step: ({ subject }) => void (subject.hasAllRoles(roles) || subject.checkRoles(roles)),
        requirementFor: () => ({ roles }),
      }
    },
    perms: (args, origin) => permissionsLink(args, origin, () => args),
    rest: (args, origin) =>
      permissionsLink(args, origin, (method) => {
        const action = restActions.get(method) ?? method.toLowerCase()
        return args.map((resource) => `${resource}${resource.endsWith(':') ? '' : ':'}${action}`)
      }),
    ssl: (args, origin) => {
      if (!/^\d*$/.test(args.join())) throw new ConfigError(`${origin} takes only a port number`)
      return { step: checkSecure, isNeutral: true }
    },
    logout: withoutArguments({ step: logout, requirementFor: () => ({}) }),
    // There are no HTTP sessions to prevent.
    noSessionCreation: withoutArguments({ isNeutral: true }),
  }
}

function withoutArguments(link: Link): LinkMaker {
  return (args, origin) => {
    if (args.length > 0) throw new ConfigError(`${origin} takes no arguments. Remove the brackets`)
    return link
  }
}

function permissionsLink(args: readonly string[], origin: string, wanted: (method: string) => readonly string[]): Link {
  if (args.length === 0) return { isNeutral: true }
  checkPermissionSyntax(origin, args)
  return {
    step: ({ method, subject }) => subject.checkPermissions(wanted(method)),
    requirementFor: (method) => ({ permissions: wanted(method) }),
  }
}

function checkSecure({ secure, operation }: Invocation): void {
  // Probes come straight to the instance, past the proxy that ends TLS, and carry no secret.
  const isProbe = operation?.alwaysOpen && operation.schemaId !== 'auth'
  if (!secure && !isProbe) throw failure('https_required', 'this needs HTTPS')
}

function ownLink(filter: UrlFilter, args: readonly string[], audit: Audit): Link {
  return {
    step: (invocation) =>
      andThen(filter(invocation, args), (verdict) => {
        if (verdict === true) return undefined
        if (isReply(verdict)) return verdict
        audit({ type: 'refused', principal: invocation.subject.principal, reason: 'forbidden' })
        throw forbidden()
      }),
  }
}
