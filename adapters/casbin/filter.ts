import { AuthenticatedSubject } from '../../middleware/auth/access/subjects'
import type { Invocation } from '../../middleware/pipeline/invocation'
import type { Operation } from '../../middleware/pipeline/operation'
import { placementRules } from '../../middleware/pipeline/placement'
import type { HttpServerFilter, Placement } from '../../middleware/pipeline/plugins'
import { assertPlainPath } from '../../middleware/pipeline/request-path'
import { type Awaitable, andThen } from '../../middleware/support/awaitable'
import { checkOptions, is } from '../../middleware/support/options'
import { decideLater, decideNow } from './decide'
import { decideRequest } from './decide-request'
import { type CacheOptions, DecisionCache } from './decision-cache'
import { type CasbinEnforcer, checkEnforcer } from './enforcer'
import { livePolicyOf } from './live-policy'

export interface CasbinFilterOptions extends Placement, CacheOptions {
  /** Lower runs first. It must come after auth, which is at -10000. @default -9000 */
  order?: number
  /** The subject that rules know a caller without a login by. @default none: such a caller gets 401 */
  anonymous?: string
  /** The request's domain, for a model with `r = sub, dom, obj, act`. Without one the request is refused. */
  domain?: (invocation: Invocation) => string | undefined
}

const maxAttempts = 3

/** Lets a request pass only if casbin allows its subject, path and method. */
export function casbinFilter(enforcer: CasbinEnforcer, options: CasbinFilterOptions = {}): HttpServerFilter {
  checkOptions('casbinFilter', options, {
    ...placementRules,
    cacheSize: is.count,
    anonymous: is.text,
    domain: is.function,
  })
  const { name = 'casbin', order = -9000, enabled, pattern, anonymous, domain: domainOf } = options
  const live = livePolicyOf(checkEnforcer('casbinFilter', enforcer, domainOf !== undefined))
  const cache = new DecisionCache<boolean>(options.cacheSize)

  function isAllowed(invocation: Invocation, attempt = 1): Awaitable<boolean> {
    if (live.swapping) return live.swapping.then(() => isAllowed(invocation, attempt))
    const { subject, method, rawPath } = invocation
    // An outside issuer's principal starts with that issuer, and auth lets no local user have such a name.
    const caller = subject.principal ?? anonymous
    const domain = domainOf ? domainOf(invocation) : ''
    if (caller === undefined || typeof domain !== 'string' || (domainOf && domain === '')) return false

    const policy = live.snapshot
    const key = `${method} ${rawPath} ${domain.length} ${domain}${caller}`
    const known = cache.get(policy, key)
    if (known !== undefined) return known

    assertPlainPath(invocation.spellings)
    const steps = decideRequest(policy, domainOf ? [caller, domain] : [caller], invocation.spellings, method)
    return andThen(policy.runsOwnCode ? decideLater(steps) : decideNow(steps), (allowed) => {
      // A slow decision may have seen the rules of one policy and the roles of the next.
      if (policy !== live.snapshot) return attempt < maxAttempts && isAllowed(invocation, attempt + 1)
      cache.set(policy, key, allowed)
      return allowed
    })
  }

  return {
    name,
    order,
    enabled,
    pattern,
    afterReceiveRequest(invocation) {
      if (isExempt(invocation.operation)) return
      const allowed = isAllowed(invocation)
      if (allowed === true) return
      return andThen(allowed, (verdict) => (verdict ? undefined : AuthenticatedSubject.refuse(invocation.subject)))
    },
  }
}

/** No policy should be able to keep a user from logging in or out, or an orchestrator from its probes. */
function isExempt(operation: Operation | undefined): boolean {
  return operation !== undefined && (operation.alwaysOpen || (operation.builtIn && operation.schemaId === 'auth'))
}
