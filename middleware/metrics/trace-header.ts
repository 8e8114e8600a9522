import onHeaders from 'on-headers'
import type { Invocation } from '../pipeline/invocation'
import { traceIdKey } from '../pipeline/trace-id'
import { ConfigError } from '../support/config-error'

const exposedHeaders = 'Access-Control-Expose-Headers'

/** What puts the trace id on a request's response; nothing when that is off. */
export function traceHeaderSetter(option: boolean | string = false): ((invocation: Invocation) => void) | undefined {
  if (option === false) return undefined
  const name = option === true ? traceIdKey : option
  if (typeof name !== 'string' || !/^[\w-]+$/.test(name)) {
    throw new ConfigError("traceHeader: expected true, or a header name such as 'X-Request-Id'")
  }
  // At the last moment, since Koa clears all headers when it handles an error.
  return (invocation) =>
    onHeaders(invocation.res, () => {
      invocation.res.setHeader(name, invocation.traceId)
      const exposed = invocation.res.getHeader(exposedHeaders)
      if (exposed) invocation.res.setHeader(exposedHeaders, `${exposed}, ${name}`)
    })
}
