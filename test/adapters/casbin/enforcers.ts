import { DefaultRoleManager, Helper, newEnforcer, newModelFromString } from 'casbin'

export const effects = {
  allowAndDeny: 'some(where (p.eft == allow)) && !some(where (p.eft == deny))',
  denyOnly: '!some(where (p.eft == deny))',
  priority: 'priority(p.eft) || deny',
}

export function modelOf({
  fields = 'sub, obj, act',
  roles = 'g = _, _',
  effect = effects.allowAndDeny,
  matcher = 'g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) && (r.act == p.act || p.act == "*")',
} = {}) {
  const sections = {
    request_definition: `r = ${fields}`,
    policy_definition: `p = ${fields}, eft`,
    role_definition: roles,
    policy_effect: `e = ${effect}`,
    matchers: `m = ${matcher}`,
  }
  return newModelFromString(
    Object.entries(sections)
      .map(([name, text]) => `[${name}]\n${text}`)
      .join('\n'),
  )
}

/** An enforcer over `source`, whose `lines` a test may replace, and whose `pause` is awaited halfway through a load. */
export async function enforcerOf(lines: string[], model = {}, create = newEnforcer) {
  const source = {
    lines,
    loads: 0,
    pause: () => undefined,
    async loadPolicy(into) {
      source.loads++
      const [first = '', ...rest] = source.lines
      Helper.loadPolicyLine(first, into)
      await source.pause()
      for (const line of rest) Helper.loadPolicyLine(line, into)
    },
    isFiltered: () => false,
    async loadFilteredPolicy(into, word) {
      for (const line of source.lines) if (line.includes(word)) Helper.loadPolicyLine(line, into)
    },
  }
  const enforcer = await create(modelOf(model), source)
  enforcer.enableAutoSave(false)
  return { enforcer, source }
}

/** Like one that keeps its links in a database: it has no synchronous answer. */
export class SlowRoleManager extends DefaultRoleManager {
  pause = () => undefined
  syncedHasLink = undefined

  async hasLink(...names) {
    return DefaultRoleManager.prototype.syncedHasLink.apply(this, names)
  }

  async addLink(...names) {
    await this.pause()
    return super.addLink(...names)
  }
}

/** Everybody has an account, with the password `moss`. */
export const authWith = (...realms) => ({
  realms: [{ account: () => ({ passwordHash: 'moss' }) }, ...realms],
  jwt: { secret: 'a secret of thirty-two bytes, or more' },
  basic: true,
})

export const as = (username) => ({ Authorization: `Basic ${btoa(`${username}:moss`)}` })
