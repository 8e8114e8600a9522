import { suggest } from '../support/options'
import type { Settings } from './settings'

/**
 * Orders the user's handlers as the chain at `key` names them. Built-in names are passed over, since those parts have
 * places of their own. Any other name is refused, since it may be a guard.
 *
 * A handler that the chain does not name runs after those it does. Only a `….service.<name>` chain can drop one, by
 * leaving out what its `….default` chain names.
 */
export function resolveHandlerChain<H extends { name: string }>(
  settings: Settings,
  key: string,
  own: readonly H[],
  builtInNames: readonly string[],
): readonly H[] {
  const chain = settings.list(key)
  if (!chain) return own
  const known = [...own.map(({ name }) => name), ...builtInNames]
  const unknown = chain.find((name) => !known.includes(name))
  if (unknown !== undefined) {
    settings.refuse(
      key,
      `there is no handler "${unknown}", and it may be a guard. ` +
        `Supply a handler of that name, or take it out of the chain. ${suggest(unknown, known)}`,
    )
  }
  const placed = [...chain, ...(settings.list(key.replace(/\.service\..+$/, '.default')) ?? [])]
  return [
    ...[...new Set(chain)].flatMap((name) => own.filter((handler) => handler.name === name)),
    ...own.filter(({ name }) => !placed.includes(name)),
  ]
}
