import { is, type OptionRules } from '../support/options'
import type { Invocation } from './invocation'
import { compilePattern } from './pattern'
import type { Placement } from './plugins'

export const placementRules: OptionRules<Placement> = {
  name: is.text,
  order: is.number,
  enabled: is.either(is.boolean, is.function),
  pattern: is.pattern,
}

/** A filter or a dispatcher with its placement worked out. */
export interface Placed<T> {
  readonly plugin: T
  readonly name: string
  readonly order: number
  /** Nothing when it applies to every request. */
  readonly applies: ((invocation: Invocation) => boolean) | undefined
}

export function place<T extends Placement>(plugin: T, option: string): Placed<T> {
  const className = plugin.constructor?.name
  const matches = plugin.pattern === undefined ? undefined : compilePattern(`${option}.pattern`, plugin.pattern)
  const enabled = typeof plugin.enabled === 'function' ? plugin.enabled.bind(plugin) : undefined
  return {
    plugin,
    name: plugin.name ?? (className && className !== 'Object' ? className : option),
    order: plugin.order ?? 0,
    applies:
      enabled && matches ? (invocation) => matches(invocation) && enabled() : enabled ? () => enabled() : matches,
  }
}
