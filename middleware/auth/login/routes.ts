import { type BuiltInOperation, builtInSchema, type Schema } from '../../operations/schema'
import type { Invocation } from '../../pipeline/invocation'
import { reply } from '../../pipeline/reply'
import type { AuthRoutes } from '../options'
import type { Tokens } from '../tokens/tokens'
import { type Endpoints, noStore } from './endpoints'

const defaultPaths = {
  login: '/auth/login',
  refresh: '/auth/refresh',
  logout: '/auth/logout',
  me: '/auth/me',
  jwks: '/.well-known/jwks.json',
}

/** Only the routes that have something to do: a service without keys of its own has no login. */
export function authSchema(routes: AuthRoutes, tokens: Tokens | undefined, endpoints: Endpoints | undefined): Schema {
  const operations: Record<string, BuiltInOperation> = {}
  const add = (name: keyof AuthRoutes, operation: Omit<BuiltInOperation, 'path'>) => {
    const path = routes[name] ?? defaultPaths[name]
    if (path !== false) operations[name] = { ...operation, path }
  }
  const jwks = tokens?.jwks
  // Logout is open as well: it reads the token itself, so that no rule and no expiry keeps a user from leaving.
  for (const name of jwks ? (['login', 'refresh', 'logout'] as const) : (['logout'] as const)) {
    if (endpoints) add(name, { method: 'POST', alwaysOpen: true, handle: (invocation) => endpoints[name](invocation) })
  }
  add('me', { method: 'GET', requires: { authentication: true }, handle: describeCaller })
  if (jwks && (jwks.keys.length > 0 || routes.jwks)) {
    const handle = () => reply(200, tokens.jwks, { 'Cache-Control': 'public, max-age=60' })
    add('jwks', { method: 'GET', alwaysOpen: true, handle })
  }
  return builtInSchema('auth', operations)
}

function describeCaller({ subject: { principal, roles, permissions, issuer } }: Invocation) {
  return reply(200, { principal, roles, permissions, issuer }, noStore)
}
