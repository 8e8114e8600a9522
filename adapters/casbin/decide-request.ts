import { segmentsOf } from '../../middleware/support/ant-pattern'
import { isDenied, type Steps, type Who } from './decide'
import { fold, type PolicySnapshot } from './policy-snapshot'
import type { Verdict } from './policy-view'

/** Every spelling must be allowed as it is written, and no path that a router takes for the same may be denied. */
export function* decideRequest(
  policy: PolicySnapshot,
  who: Who,
  spellings: readonly string[],
  method: string,
): Steps<boolean> {
  const methods = method === 'HEAD' ? ['HEAD', 'GET'] : [method]
  for (const spelling of spellings) {
    // The `.*` that casbin makes of a star stops at these two, and so a deny rule would.
    const path = spelling.replace(/[\u2028\u2029]/g, encodeURIComponent)
    const allowing = yield* findAllowing(policy, who, path, methods)
    if (!allowing || (yield* isDenied(policy, who, lookAlikes(policy, path), methods, allowing))) return false
  }
  return true
}

/** `/orders/` reaches the handler of `/orders`, so it needs that rule, or one that has the final slash itself. */
function* findAllowing(policy: PolicySnapshot, who: Who, path: string, methods: string[]): Steps<Verdict | undefined> {
  const bare = path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path
  for (const method of methods) {
    const verdict = yield [policy.all, [...who, bare, method]]
    if (verdict.allowed) return verdict
    if (bare === path) continue
    const slashed = yield [policy.all, [...who, path, method]]
    const pattern = policy.rules[slashed.rank ?? -1]?.[policy.objectField] ?? ''
    if (slashed.allowed && /\/\$?$/.test(pattern)) return slashed
  }
  return undefined
}

function* lookAlikes({ mixedCaseMembers }: PolicySnapshot, path: string): Generator<string> {
  const segments = segmentsOf(path)
  const folded = segments.map(fold)
  const spelledAs = (member: string) => {
    const written = segmentsOf(member)
    return folded.map((segment, at) => (fold(written[at] ?? '') === segment ? written[at] : segment))
  }
  // Rules that were written for the undecoded path spell `é` as `%C3%A9`.
  const escaped = folded.map(encodeURI)
  const tidy = [segments, folded, escaped, ...mixedCaseMembers.map(spelledAs)].map((each) => `/${each.join('/')}`)
  yield* new Set([path, ...tidy, ...tidy.map((each) => (each === '/' ? each : `${each}/`))])
}
