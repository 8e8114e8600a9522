import { fold, type PolicySnapshot } from './policy-snapshot'
import type { PolicyView, Verdict } from './policy-view'

/** The subject, and the domain if the model has one. */
export type Who = readonly string[]

/** A decision yields its questions, so that the same steps serve synchronous and asynchronous enforcers. */
export type Steps<Result> = Generator<[view: PolicyView, request: readonly string[]], Result, Verdict>

export function decideNow<Result>(steps: Steps<Result>): Result {
  let step = steps.next()
  while (!step.done) step = steps.next(step.value[0].askNow(step.value[1]))
  return step.value
}

export async function decideLater<Result>(steps: Steps<Result>): Promise<Result> {
  let step = steps.next()
  while (!step.done) step = steps.next(await step.value[0].ask(step.value[1]))
  return step.value
}

/** Whether a deny rule, in any letter case, meets one of the objects and outranks the rule that allows. */
export function* isDenied(
  policy: PolicySnapshot,
  who: Who,
  objects: Iterable<string>,
  actions: readonly string[],
  allowing: Verdict | undefined,
): Steps<boolean> {
  if (policy.denials.isEmpty) return false
  const limit = (policy.byPriority ? allowing?.rank : undefined) ?? Number.POSITIVE_INFINITY
  const denies = ({ allowed, rank }: Verdict) => !allowed && rank !== undefined && rank < limit
  for (const object of objects) {
    for (const action of actions) {
      if (denies(yield [policy.denials, [...who, object, action]])) return true
      if (denies(yield [policy.foldedDenials, [...who, fold(object), fold(action)]])) return true
    }
  }
  return false
}
