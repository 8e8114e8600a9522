import type { Requirement } from '../pipeline/operation'
import { ConfigError } from '../support/config-error'
import { checkOptions, is } from '../support/options'

const kinds = ['roles', 'permissions', 'authentication', 'user', 'guest', 'public'] as const

const isName = (value: unknown) => typeof value === 'string' && value.trim() !== ''
const names = is.rule('a name, or a list of one or more names', (value) =>
  Array.isArray(value) ? value.length > 0 && value.every(isName) : isName(value),
)

/** Checks a `requires` option and splits it into one requirement for each kind. */
export function splitRequires(option: string, requires: Requirement | undefined): Requirement[] {
  if (requires === undefined) return []
  // A rule that is there but undefined was meant to hold something.
  const namesIfPresent = (key: string) => (key in Object(requires) ? is.required(names) : names)
  checkOptions(option, requires, {
    roles: namesIfPresent('roles'),
    permissions: namesIfPresent('permissions'),
    logical: is.oneOf('and', 'or'),
    authentication: is.boolean,
    user: is.boolean,
    guest: is.boolean,
    public: is.boolean,
  })
  const given = kinds.filter((kind) => requires[kind])
  if (given.length === 0) throw new ConfigError(`${option} demands nothing. Set one of ${kinds.join(', ')}`)
  const loner = given.find((kind) => kind === 'public' || kind === 'guest')
  if (loner && given.length > 1) throw new ConfigError(`${option}: ${given.join(' and ')} contradict. Keep one`)
  const { logical } = requires
  return given.map((kind) => ({ [kind]: requires[kind], ...(logical && requires[kind] !== true && { logical }) }))
}

/** An operation's rule replaces its schema's of the same kind, kinds add up, and `public` lifts the schema's. */
export function combineRequires(ofSchema: readonly Requirement[], own: readonly Requirement[]): readonly Requirement[] {
  if (own.length === 0) return ofSchema
  if (own.some((rule) => rule.public)) return own
  const isReplaced = (rule: Requirement) => kinds.some((kind) => rule[kind] && own.some((other) => other[kind]))
  return [...ofSchema.filter((rule) => !rule.public && !isReplaced(rule)), ...own]
}
