import { parsePermission } from '../../middleware/auth/permissions'
import { isDenied, type Steps, type Who } from './decide'
import { fold, type PolicySnapshot } from './policy-snapshot'

const maxCombinations = 64

/** `doc:read,edit:7` holds if `read` and `edit` are each allowed on `doc:7` or on `doc`, and denied on neither. */
export function* decidePermission(policy: PolicySnapshot, who: Who, text: string): Steps<boolean | 'deny'> {
  const parts = parsePermission(text)
  if (parts.reduce((count, items) => count * items.length, 1) > maxCombinations) return 'deny'
  const combinations = parts.reduce<string[][]>(
    (heads, items) => heads.flatMap((head) => items.map((item) => [...head, item])),
    [[]],
  )
  let granted = true
  for (const [resource = '', action = '*', ...instance] of combinations) {
    const decision = yield* decideOne(policy, who, [resource, ...instance], action)
    if (decision === 'deny') return decision
    granted &&= decision
  }
  return granted
}

function* decideOne(policy: PolicySnapshot, who: Who, names: string[], action: string): Steps<boolean | 'deny'> {
  const objects = names.map((_, dropped) => names.slice(0, names.length - dropped).join(':'))
  for (const object of objects) {
    const verdict = yield [policy.foldedAll, [...who, fold(object), fold(action)]]
    if (verdict.allowed) return (yield* isDenied(policy, who, objects, [action], verdict)) ? 'deny' : true
  }
  return (yield* isDenied(policy, who, objects, [action], undefined)) ? 'deny' : false
}
