/** Ascending `order`, 0 by default. The sort is stable, so equal orders stay as given. */
export function byOrder<T extends { order?: number }>(items: readonly T[]): T[] {
  return items.toSorted((a, b) => (a.order ?? 0) - (b.order ?? 0) || 0)
}
