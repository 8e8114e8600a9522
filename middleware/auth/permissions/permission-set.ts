import { type Permission, parsePermission } from './permission'

/** The grants that agree up to one part. */
interface Branch {
  /** The items of that part. None for a wildcard. */
  items?: ReadonlySet<string>
  /** A grant ends here, and so covers everything below. */
  complete?: true
  wildcard?: Branch
  /** The next branches, each listed under every one of its items. */
  byItem?: Map<string, Branch[]>
  /** The same branches by their whole part, so that grants share them. */
  byPart?: Map<string, Branch>
}

/** Grants as a tree of their parts: a decision follows the request, and never walks the list of grants. */
export class PermissionSet {
  readonly #root: Branch = {}

  constructor(granted: readonly string[]) {
    for (const text of granted) {
      const parts = parsePermission(text)
      // Wildcards at the end add nothing: `doc:*` and `doc` cover the same.
      const length = parts.findLastIndex((items) => !items.includes('*')) + 1
      parts.slice(0, length).reduce(branchFor, this.#root).complete = true
    }
  }

  /** Whether one single grant covers the request. */
  implies(requested: Permission): boolean {
    return covers(this.#root, requested, 0)
  }
}

function branchFor(parent: Branch, items: readonly string[]): Branch {
  if (items.includes('*')) {
    parent.wildcard ??= {}
    return parent.wildcard
  }
  parent.byPart ??= new Map()
  parent.byItem ??= new Map()
  const part = items.toSorted().join()
  const known = parent.byPart.get(part)
  if (known) return known
  const branch = { items: new Set(items) }
  parent.byPart.set(part, branch)
  for (const item of branch.items) {
    const siblings = parent.byItem.get(item)
    if (siblings) siblings.push(branch)
    else parent.byItem.set(item, [branch])
  }
  return branch
}

function covers(branch: Branch, requested: Permission, position: number): boolean {
  if (branch.complete) return true
  const wanted = requested[position]
  if (wanted === undefined) return false
  if (branch.wildcard && covers(branch.wildcard, requested, position + 1)) return true
  const candidates = branch.byItem?.get(wanted[0] as string)
  if (!candidates) return false
  for (const next of candidates) {
    const holdsAll = wanted.length === 1 || wanted.every((item) => next.items?.has(item))
    if (holdsAll && covers(next, requested, position + 1)) return true
  }
  return false
}

const setsOfFrozenLists = new WeakMap<readonly string[], PermissionSet>()

/** A frozen list cannot change, so all who hold it share one index for as long as it lives. */
export function permissionSetOf(granted: readonly string[]): PermissionSet {
  const known = setsOfFrozenLists.get(granted)
  if (known) return known
  const set = new PermissionSet(granted)
  if (Object.isFrozen(granted)) setsOfFrozenLists.set(granted, set)
  return set
}
