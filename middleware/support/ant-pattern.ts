/** Matches as Shiro's AntPathMatcher does: `?` is one character, `*` any within a segment, `**` any segments. */
export function matchesAntPattern(pattern: string, path: string): boolean {
  if (pattern.startsWith('/') !== path.startsWith('/')) return false
  const wanted = segmentsOf(pattern)
  const given = segmentsOf(path)
  if (wanted.includes('**')) return matchesSegments(wanted, given)
  if (wanted.length === given.length) {
    return pattern.endsWith('/') === path.endsWith('/') && matchesSegments(wanted, given)
  }
  return path.endsWith('/') && wanted.at(-1) === '*' && matchesSegments(wanted.slice(0, -1), given)
}

export function segmentsOf(path: string): string[] {
  return path.split('/').filter((segment) => segment !== '')
}

export function matchesSegments(pattern: readonly string[], path: readonly string[]): boolean {
  return matchesGlob(pattern, path, '**', matchesSegment)
}

function matchesSegment(pattern: string, segment: string): boolean {
  return pattern === segment || matchesGlob(pattern, segment, '*', matchesCharacter)
}

const matchesCharacter = (wanted: string, given: string) => wanted === given || wanted === '?'

/** Goes back to the last star only, so the work never exceeds pattern length times input length. */
function matchesGlob(
  pattern: ArrayLike<string>,
  input: ArrayLike<string>,
  star: string,
  matches: (wanted: string, given: string) => boolean,
): boolean {
  let at = 0
  let lastStar = -1
  let swallowed = 0
  for (let position = 0; position < input.length; ) {
    const wanted = pattern[at]
    if (wanted === star) {
      lastStar = at++
      swallowed = position
    } else if (wanted !== undefined && matches(wanted, input[position] as string)) {
      at++
      position++
    } else if (lastStar >= 0) {
      at = lastStar + 1
      position = ++swallowed
    } else {
      return false
    }
  }
  while (pattern[at] === star) at++
  return at === pattern.length
}
