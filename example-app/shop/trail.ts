import type { HttpServerFilter, Invocation } from 'combware'

export const trailHeader = 'X-Filter-Trail'

/** For the page: notes each filter as a request enters it, and sends the names back in a header. */
export function withTrail(filters: HttpServerFilter[]): HttpServerFilter[] {
  const trails = new WeakMap<Invocation, (string | undefined)[]>()

  const trail: HttpServerFilter = {
    name: 'trail',
    // A built-in filter cannot be wrapped, so this one stands right before auth, which is at -10000.
    order: -10_001,
    afterReceiveRequest(invocation) {
      trails.set(invocation, ['auth'])
    },
    beforeSendResponse(invocation, answer) {
      answer.setHeader(trailHeader, trails.get(invocation)?.join(', ') ?? '')
    },
  }

  const noted = (filter: HttpServerFilter): HttpServerFilter => ({
    ...filter,
    afterReceiveRequest(invocation) {
      trails.get(invocation)?.push(filter.name)
      return filter.afterReceiveRequest?.(invocation)
    },
  })

  return [trail, ...filters.map(noted)]
}
