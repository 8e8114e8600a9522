import type { IncomingMessage } from 'node:http'
import { invocationOf } from '../../pipeline/current'
import type { Requirement } from '../../pipeline/operation'
import { anonymous } from '../../pipeline/subject'
import { ConfigError } from '../../support/config-error'
import { type Check, checkRequirement, compileRequirements, type PathParams } from './requirement'

/** Where a guard keeps its requirement, for whoever lists an app's routes. */
export const guardKey = Symbol.for('combware.guard')

/** What a guard can ask for. An empty one asks for a login. */
export type GuardRequirement = Omit<Requirement, 'public'>

export function compileGuard(name: string, requirement: Requirement): Check {
  checkRequirement(name, requirement)
  if (requirement.public) {
    throw new ConfigError(`${name} cannot open a route, as the login is checked first. Give it 'anon' in auth.urls`)
  }
  return compileRequirements([requirement.guest ? requirement : { ...requirement, authentication: true }])
}

/** Makes a host's guard. A request that has not passed combware is anonymous. */
export function createGuard<Middleware extends object>(
  requirement: GuardRequirement,
  adapt: (check: (req: IncomingMessage, params: PathParams) => void) => Middleware,
): Middleware {
  const check = compileGuard('guard', requirement)
  const middleware = adapt((req, params) => check(invocationOf(req)?.subject ?? anonymous, params))
  return Object.defineProperty(middleware, guardKey, { value: Object.freeze({ ...requirement }) })
}
