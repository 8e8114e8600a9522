import type { Agent } from 'undici'
import { isRecord } from '../../middleware/support/options'
import type { ResolvedOptions } from './options'
import { Refusal } from './refusal'

export interface Request {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE'
  path: string
  body?: object
  headers?: Record<string, string | undefined>
}

export interface Answer<Body> {
  /** Empty members are left out by the server. */
  body: Partial<Body>
  isUnchanged: boolean
  revision: string | undefined
}

const maxResponseSize = 32 * 1024 * 1024

/** Sends each request to the server that answered last, and to the others when it does not. */
export class Cluster {
  private agent: Agent | undefined
  private preferred = 0

  constructor(private readonly options: ResolvedOptions) {}

  async send<Body>(request: Request): Promise<Answer<Body>> {
    const { addresses, tls } = this.options
    this.agent ??= new (require('undici') as typeof import('undici')).Agent({ connect: tls, maxResponseSize })
    const { agent, preferred } = this
    const problems: string[] = []
    for (let step = 0; step < addresses.length; step++) {
      const index = (preferred + step) % addresses.length
      try {
        const answer = await this.sendTo<Body>(agent, `${addresses[index]}${request.path}`, request)
        this.preferred = index
        if (answer instanceof Refusal) throw answer
        return answer
      } catch (error) {
        if (error instanceof Refusal) throw error
        const { message, code } = error as NodeJS.ErrnoException
        problems.push(`${addresses[index]} (${message || code})`)
      }
    }
    throw new Error(`no Service Center answers: ${problems.sort().join(', ')}`)
  }

  /** Ends the requests under way. A later one connects again. */
  async close(): Promise<void> {
    const { agent } = this
    this.agent = undefined
    await agent?.destroy()
  }

  private async sendTo<Body>(agent: Agent, url: string, request: Request): Promise<Answer<Body> | Refusal> {
    const { origin, pathname, search } = new URL(url)
    const {
      statusCode,
      headers,
      body: stream,
    } = await agent.request({
      origin,
      path: pathname + search,
      method: request.method,
      headers: { 'content-type': 'application/json', ...request.headers },
      body: request.body && JSON.stringify(request.body),
      signal: AbortSignal.timeout(this.options.timeout),
    })
    const body = parseObject(await stream.text())
    if (body && (statusCode === 200 || statusCode === 304)) {
      const revision = headers['x-resource-revision']?.toString()
      return { body: body as Partial<Body>, isUnchanged: statusCode === 304, revision }
    }
    // Without a code it is a proxy or some other server that speaks.
    if (!body?.errorCode || statusCode >= 500) throw new Error(`unusable answer with status ${statusCode}`)
    return new Refusal(String(body.errorCode), [body.errorMessage, body.detail].filter(Boolean).join(': '))
  }
}

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text || '{}')
    return isRecord(value) ? value : undefined
  } catch {
    return undefined
  }
}
