import type { Subject } from '../../middleware/pipeline/subject'

const outsidePrefix = 'issuer:'

export const isOutsideName = (name: string) => name.startsWith(outsidePrefix)

/** The name that rules know a caller by. A local user who is named like an outside one has none. */
export function nameOf({ principal, issuer }: Subject): string | undefined {
  if (principal === undefined) return undefined
  if (issuer !== undefined) return `${outsidePrefix}${issuer.replaceAll('#', '%23')}#${principal}`
  return isOutsideName(principal) ? undefined : principal
}
