import type { InvocationException } from '../pipeline/invocation-exception'
import { refusal } from '../pipeline/refusal'

/** The 503 of a store that cannot do what was asked. The cause is for the log alone. */
export function storeUnavailable(cause?: unknown): InvocationException {
  const headers = { 'retry-after': '1' }
  return refusal(
    'store_unavailable',
    'the store is unavailable',
    cause === undefined ? { headers } : { headers, cause },
  )
}
