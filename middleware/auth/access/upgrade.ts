import { type IncomingMessage, ServerResponse } from 'node:http'
import { runAs } from '../../pipeline/current'
import type { Exchange } from '../../pipeline/exchange'
import { failure, InvocationException } from '../../pipeline/invocation-exception'
import { ServerInvocation, type Surroundings } from '../../pipeline/server-invocation'
import type { Subject } from '../../pipeline/subject'
import { checkOptions, is } from '../../support/options'
import type { Gate } from './gate'
import { compileGuard, type GuardRequirement } from './guard'

export interface UpgradeOptions {
  /** Where combware is mounted, such as `'/v1'`, since URL rules are relative to it. @default the root */
  mountPath?: string
  /** Fills the `{name}` of a permission. */
  params?: Readonly<Record<string, string>>
}

const isMountPath = is.rule("a path such as '/v1'", (value) => typeof value === 'string' && /^(?:\/|$)/.test(value))
const noBody = () => Promise.reject(new Error('an upgrade has no body to read'))

/** An upgrade passes no middleware, so it gets an invocation of its own, with a response that is never sent. */
export function upgradeAuthenticator(gate: Gate, surroundings: Omit<Surroundings, 'bodies'>) {
  const withoutBodies = { ...surroundings, bodies: { read: noBody, readRaw: noBody } }

  function invocationOf(req: IncomingMessage, mountPath: string): ServerInvocation {
    const originalUrl = req.url ?? '/'
    const below: IncomingMessage = Object.create(req, { url: { value: belowMount(originalUrl, mountPath) } })
    const exchange = { req: mountPath ? below : req, res: new ServerResponse(req), mountPath, originalUrl }
    return new ServerInvocation(exchange as Partial<Exchange> as Exchange, withoutBodies)
  }

  return async (
    req: IncomingMessage,
    requirement?: GuardRequirement,
    options: UpgradeOptions = {},
  ): Promise<Subject> => {
    checkOptions('authenticateUpgrade', options, { mountPath: isMountPath, params: is.object })
    const check = requirement && compileGuard('authenticateUpgrade', requirement)
    const invocation = invocationOf(req, options.mountPath?.replace(/\/$/, '') ?? '')
    if (invocation.flaw) throw failure('bad_path', 'the request target cannot be read')
    return runAs(invocation, async () => {
      const answer = await gate.admit(invocation)
      if (answer) throw new InvocationException(answer.status >= 400 ? answer.status : 403, answer.body)
      check?.(invocation.subject, options.params)
      return invocation.subject
    })
  }
}

function belowMount(url: string, mountPath: string): string {
  const rest = url.slice(mountPath.length)
  if (mountPath === '' || (url.startsWith(mountPath) && /^(?:[/?]|$)/.test(rest))) return rest || '/'
  throw new InvocationException(404)
}
