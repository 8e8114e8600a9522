import type { Settings } from '../../config/settings'
import { longestTimer } from '../../support/duration'
import type { Scope } from './policy'

/** Gives the value of the most specific key for a scope. */
export type Scoped<T> = (scope: Scope) => T | undefined

/** Reads `<prefix>[.<service>[.<schema>[.<operation>]]].<suffix>` for every scope that the file names. */
export class ScopedKeys {
  private readonly names: string[]

  constructor(
    private readonly settings: Settings,
    private readonly prefix: string,
  ) {
    this.names = settings.keysUnder(prefix)
  }

  read<T>(suffix: string, read: (key: string) => T | undefined): Scoped<T> {
    const names = [suffix, ...this.names.filter((name) => name.endsWith(`.${suffix}`))]
    const values = new Map(names.map((name) => [name, read(`${this.prefix}.${name}`)]))
    return ({ service, schemaId, operationId }) => {
      const scopes = schemaId ? [`${service}.${schemaId}.${operationId}.`, `${service}.${schemaId}.`] : []
      if (service) scopes.push(`${service}.`)
      return [...scopes, ''].map((scope) => values.get(scope + suffix)).find((value) => value !== undefined)
    }
  }

  boolean(suffix: string): Scoped<boolean> {
    return this.read(suffix, (key) => this.settings.boolean(key))
  }

  number(suffix: string, least = 0, most = longestTimer): Scoped<number> {
    return this.read(suffix, (key) => {
      const value = this.settings.number(key)
      if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return value
      return this.settings.refuse(key, `expected a whole number from ${least} to ${most}`)
    })
  }

  /** A threshold that 0 or less turns off. */
  trigger(suffix: string): Scoped<number> {
    return this.number(suffix, -longestTimer)
  }
}
