import { foldedSegments, matchesMethod, matchesPath, type RequestPattern } from './pattern'

interface Row<T> {
  rank: number
  pattern: RequestPattern
  value: T
}

interface Branch<T> {
  rows: Row<T>[]
  children: Map<string, Branch<T>>
}

const newBranch = <T>(): Branch<T> => ({ rows: [], children: new Map() })

/** Ordered patterns of which the first match wins. They are filed by their leading segments, so few are tried. */
export class PatternTable<T> {
  private readonly root = newBranch<T>()
  private size = 0

  add(pattern: RequestPattern, value: T): void {
    let branch = this.root
    for (const [depth, segment] of pattern.segments.entries()) {
      const isInnerStar = segment === '*' && depth < pattern.segments.length - 1
      if (/[*?]/.test(segment) && !isInnerStar) break
      const child = branch.children.get(segment) ?? newBranch<T>()
      branch.children.set(segment, child)
      branch = child
    }
    branch.rows.push({ rank: this.size++, pattern, value })
  }

  /** The first match for one spelling of a path. HEAD takes a GET row unless it has a row of its own. */
  find(method: string, path: string): T | undefined {
    if (this.size === 0) return undefined
    const segments = foldedSegments(path)
    const matches = ({ pattern }: Row<T>) => matchesMethod(pattern, method) && matchesPath(pattern, path, segments)
    const first = search(this.root, segments, 0, matches)
    if (method !== 'HEAD' || first?.pattern.method !== 'GET') return first?.value
    const samePath = ({ pattern }: Row<T>) => pattern.segments.join('/') === first.pattern.segments.join('/')
    return (search(this.root, segments, 0, (row) => row.pattern.method === 'HEAD' && samePath(row)) ?? first).value
  }
}

function search<T>(
  branch: Branch<T> | undefined,
  segments: readonly string[],
  depth: number,
  matches: (row: Row<T>) => boolean,
): Row<T> | undefined {
  if (!branch) return undefined
  const here = branch.rows.find(matches)
  const segment = segments[depth]
  if (segment === undefined || branch.children.size === 0) return here
  const literal = segment === '*' ? undefined : search(branch.children.get(segment), segments, depth + 1, matches)
  return earlier(here, earlier(literal, search(branch.children.get('*'), segments, depth + 1, matches)))
}

function earlier<T>(a: Row<T> | undefined, b: Row<T> | undefined): Row<T> | undefined {
  return a && b ? (a.rank < b.rank ? a : b) : (a ?? b)
}
