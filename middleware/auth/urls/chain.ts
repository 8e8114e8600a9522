import type { Invocation } from '../../pipeline/invocation'
import type { Requirement } from '../../pipeline/operation'
import type { Reply } from '../../pipeline/reply'
import type { Awaitable } from '../../support/awaitable'
import { ConfigError } from '../../support/config-error'
import { suggest } from '../../support/options'
import { splitValueList } from '../realms/value-list'

/** Passes by returning nothing. */
export type Step = (invocation: Invocation) => Awaitable<Reply | void>

/** One filter of a chain, with its arguments applied. */
export interface Link {
  readonly step?: Step
  /** What it asks of a caller with this method. Present on the filters that are about the login. */
  readonly requirementFor?: (method: string) => Requirement
  /** Whether it lets HTTP Basic in, if it has a say. */
  readonly acceptsBasic?: boolean
  /** It says nothing of who may call. */
  readonly isNeutral?: boolean
}

/** Throws a ConfigError, which `origin` begins, for arguments that make no sense. */
export type LinkMaker = (args: readonly string[], origin: string) => Link

/** A chain such as `authc, roles[administrator]`, compiled. */
export interface Chain {
  readonly filters: readonly { readonly name: string; readonly args: readonly string[] }[]
  readonly steps: readonly Step[]
  /** For the routes that never need a login: the steps ahead of the first that asks for one, and `ssl`. */
  readonly openSteps: readonly Step[]
  readonly acceptsBasic: boolean | undefined
  /** It lets everyone in without saying `anon`. */
  readonly isOpenByOmission: boolean
  /** What the built-in filters ask of a caller. */
  requirementsFor(method: string): Requirement[]
}

export function compileChain(text: string, origin: string, makers: ReadonlyMap<string, LinkMaker>): Chain {
  const filters = parseChain(text, origin)
  const links = filters.map(({ name, args }) => {
    const make = makers.get(name)
    if (make) return make(args, `${origin}: ${name}`)
    const mend = `${suggest(name, [...makers.keys()])} (your own filters go in auth.filters)`
    throw new ConfigError(`${origin}: there is no filter ${JSON.stringify(name)}. ${mend}`)
  })
  const firstLogin = links.findIndex((link) => link.requirementFor)
  const openLinks = links.filter((link, at) => firstLogin < 0 || at < firstLogin || link.isNeutral)
  const saysOnBasic = links.flatMap((link) => link.acceptsBasic ?? [])
  return {
    filters,
    steps: links.flatMap((link) => link.step ?? []),
    openSteps: openLinks.flatMap((link) => link.step ?? []),
    acceptsBasic: saysOnBasic.length === 0 ? undefined : saysOnBasic.includes(true),
    isOpenByOmission: links.every((link) => link.isNeutral),
    requirementsFor: (method) => links.flatMap((link) => link.requirementFor?.(method) ?? []),
  }
}

function parseChain(text: string, origin: string): Chain['filters'] {
  const filter = /\s*([^\s,[\]"]+)\s*(?:\[((?:[^"[\]]|"[^"]*")*)\]\s*)?(,|$)/y
  const filters = []
  for (;;) {
    const [, name, args = '', separator] = filter.exec(text) ?? []
    if (name === undefined) {
      throw new ConfigError(`${origin}: ${JSON.stringify(text)} is not a chain. Write it like "authc, roles[a, b]"`)
    }
    filters.push({ name, args: Object.freeze(splitValueList(unquoted(args.trim()))) })
    if (!separator) return filters
  }
}

/** As in Shiro, quotes around the whole content go before it is split. */
const unquoted = (args: string) => /^"([^"]*)"$/.exec(args)?.[1] ?? args
