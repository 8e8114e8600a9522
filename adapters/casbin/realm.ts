import type { Realm } from '../../middleware/auth/realms/realm'
import { checkOptions, is } from '../../middleware/support/options'
import { decideNow } from './decide'
import { decidePermission } from './decide-permission'
import { type CacheOptions, DecisionCache } from './decision-cache'
import { type CasbinEnforcer, checkEnforcer, type RoleManager } from './enforcer'
import { livePolicyOf } from './live-policy'

export interface CasbinRealmOptions extends CacheOptions {
  /** The domain that roles and permissions are looked up in, for a model with `r = sub, dom, obj, act`. */
  domain?: string
}

/** As deep as casbin's own role manager follows links. */
const maxRoleDepth = 10

/** Gives the users of your other realms their casbin roles, inherited ones too, and decides their permissions. */
export function casbinRealm(given: CasbinEnforcer, options: CasbinRealmOptions = {}): Realm {
  checkOptions('casbinRealm', options, { domain: is.text, cacheSize: is.count })
  const domain = options.domain === undefined ? [] : [options.domain]
  const enforcer = checkEnforcer('casbinRealm', given, domain.length > 0)
  const live = livePolicyOf(enforcer)
  const cache = new DecisionCache<boolean | 'deny'>(options.cacheSize)

  return {
    name: 'casbin',
    rightsOnly: true,
    get revision() {
      return live.revision
    },
    async account(username) {
      while (live.swapping) await live.swapping
      const manager = enforcer.rmMap.get('g')
      return { roles: manager ? await inheritedRoles(manager, username, domain) : [] }
    },
    isPermitted(username, permission) {
      if (live.swapping) return 'deny'
      const policy = live.snapshot
      const key = `${username.length} ${username}${permission}`
      const known = cache.get(policy, key)
      if (known !== undefined) return known
      const decision = decideNow(decidePermission(policy, [username, ...domain], permission))
      cache.set(policy, key, decision)
      return decision
    },
  }
}

/** Follows `g` alone. casbin's `getImplicitRolesForUser` would count the resource groups of `g2` as roles. */
async function inheritedRoles(manager: RoleManager, username: string, domain: string[]): Promise<string[]> {
  const roles = new Set<string>()
  let holders = [username]
  for (let depth = 0; depth < maxRoleDepth && holders.length > 0; depth++) {
    const found = await Promise.all(holders.map((holder) => manager.getRoles(holder, ...domain)))
    holders = [...new Set(found.flat())].filter((role) => !roles.has(role))
    for (const role of holders) roles.add(role)
  }
  return [...roles]
}
