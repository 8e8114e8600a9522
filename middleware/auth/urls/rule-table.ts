import { parsePattern, type RequestPattern } from '../../pipeline/pattern'
import { PatternTable } from '../../pipeline/pattern-table'
import type { Logger } from '../../support/logger'
import type { Realm, UrlRuleSource } from '../realms/realm'
import { type Chain, compileChain, type LinkMaker } from './chain'

/** One URL rule: where it was written, and what it does. */
export interface UrlRule extends UrlRuleSource, Chain {
  readonly parsedPattern: RequestPattern
}

/** The rules of `auth.urls`, then those of each realm. It follows the realms as they change. */
export class RuleTable {
  private readonly own: readonly UrlRule[]
  private readonly watched: { realm: Realm; revision: number | undefined; rules: readonly UrlRule[] }[]
  private table = new PatternTable<UrlRule>()

  constructor(
    urls: Readonly<Record<string, string>>,
    realms: readonly Realm[],
    private readonly makers: ReadonlyMap<string, LinkMaker>,
    private readonly logger: Logger,
  ) {
    const originOf = (pattern: string) => `auth.urls[${JSON.stringify(pattern)}]`
    this.own = this.adopt(
      Object.entries(urls).map(([pattern, chain]) => ({ pattern, chain, origin: originOf(pattern) })),
    )
    this.watched = realms
      .filter((realm) => 'urls' in realm)
      .map((realm) => ({ realm, revision: realm.revision, rules: this.adopt(realm.urls ?? []) }))
    this.index()
  }

  /** Every rule, in the order tried. */
  get rules(): readonly UrlRule[] {
    this.followRealms()
    return [...this.own, ...this.watched.flatMap(({ rules }) => rules)]
  }

  /** The first rule that meets a method and a decoded path. Where none does, the default login applies. */
  ruleFor(method: string, path: string): UrlRule | undefined {
    this.followRealms()
    return this.table.find(method, path)
  }

  /** Throws a ConfigError for the first rule that is wrong. */
  compile(sources: readonly UrlRuleSource[]): UrlRule[] {
    return sources.map(({ pattern, chain, origin }) => ({
      pattern,
      chain,
      origin,
      parsedPattern: parsePattern(origin, pattern),
      ...compileChain(chain, origin, this.makers),
    }))
  }

  private adopt(sources: readonly UrlRuleSource[]): UrlRule[] {
    const rules = this.compile(sources)
    for (const { origin, chain } of rules.filter((rule) => rule.isOpenByOmission)) {
      this.logger.warn({}, `${origin}: "${chain}" asks for no login. Add authc, or add anon if that is meant`)
    }
    return rules
  }

  private followRealms(): void {
    for (const entry of this.watched) {
      const { revision } = entry.realm
      if (revision === entry.revision) continue
      entry.revision = revision
      try {
        entry.rules = this.adopt(entry.realm.urls ?? [])
      } catch (err) {
        this.logger.error({ err }, "a realm's new URL rules are wrong, so its old ones stay")
      }
      this.index()
    }
  }

  private index(): void {
    const table = new PatternTable<UrlRule>()
    for (const { rules } of [{ rules: this.own }, ...this.watched]) {
      for (const rule of rules) table.add(rule.parsedPattern, rule)
    }
    this.table = table
  }
}
