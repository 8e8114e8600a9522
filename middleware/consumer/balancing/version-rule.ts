import { ConfigError } from '../../support/config-error'

interface Versioned {
  readonly version: string
}

/** Keeps the instances whose version fits. */
export type VersionRule = <T extends Versioned>(instances: readonly T[]) => readonly T[]

export const highestVersionPart = 32_767
export const anyVersion: VersionRule = (instances) => instances
export const versionRuleForms = "Write it like '1.2.3', '1.2+', '1.0-2.0' or 'latest'"

/** Below every version, so that an instance with an unreadable one fits no range. */
const unreadable = -1n

/** One to four parts as a single number that sorts as they do. */
function rankOf(version: string): bigint {
  if (!/^\d{1,5}(?:\.\d{1,5}){0,3}$/.test(version)) return unreadable
  const parts = version.split('.').map(Number)
  if (parts.some((part) => part > highestVersionPart)) return unreadable
  return [0, 1, 2, 3].reduce((rank, at) => (rank << 15n) + BigInt(parts[at] ?? 0), 0n)
}

export const latest: VersionRule = (instances) => {
  const ranks = instances.map(({ version }) => rankOf(version))
  const highest = ranks.toSorted((a, b) => Number(b - a))[0]
  return instances.filter((_instance, at) => ranks[at] === highest)
}

/** Nothing when the text is no rule. A range includes its lower bound and excludes its upper one. */
export function parseVersionRule(text: string): VersionRule | undefined {
  const rule = text.trim()
  if (rule === 'latest') return latest
  const [, first = '', plus, second] = /^([\d.]+)(?:(\+)|-([\d.]+))?$/.exec(rule) ?? []
  const from = rankOf(first)
  if (from === unreadable) return undefined
  if (plus && from === 0n) return anyVersion
  const below = plus ? 1n << 60n : second === undefined ? from + 1n : rankOf(second)
  if (below <= from) return undefined
  const fits = (rank: bigint) => rank >= from && rank < below
  return (instances) => instances.filter(({ version }) => fits(rankOf(version)))
}

export function toVersionRule(option: string, text: string): VersionRule {
  const rule = parseVersionRule(text)
  if (rule) return rule
  throw new ConfigError(`${option}: ${JSON.stringify(text)} is not a version rule. ${versionRuleForms}`)
}
