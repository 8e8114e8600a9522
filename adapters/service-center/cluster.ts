import http, { type IncomingMessage } from 'node:http'
import https from 'node:https'
import { isRecord } from '../../middleware/support/options'
import type { ResolvedOptions } from './options'
import { Refusal } from './refusal'

export interface Request {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE'
  path: string
  body?: object
  headers?: Record<string, string>
}

export interface Answer<Body> {
  /** Empty members are left out by the server. */
  body: Partial<Body>
  isUnchanged: boolean
  revision: string | undefined
}

type Agents = Record<'http' | 'https', http.Agent>

const maxAnswerBytes = 32 * 1024 * 1024
/** Idle connections end well before the server's own limit of a minute. */
const pooling = { keepAlive: true, timeout: 30_000 }

/** Sends each request to the server that answered last, and to the others when it does not. */
export class Cluster {
  private agents: Agents | undefined
  private preferred = 0

  constructor(private readonly options: ResolvedOptions) {}

  async send<Body>(request: Request): Promise<Answer<Body>> {
    const { addresses, tls } = this.options
    this.agents ??= { http: new http.Agent(pooling), https: new https.Agent({ ...tls, ...pooling }) }
    const { agents, preferred } = this
    const problems: string[] = []
    for (let step = 0; step < addresses.length && this.agents === agents; step++) {
      const index = (preferred + step) % addresses.length
      try {
        const answer = await this.sendTo<Body>(agents, `${addresses[index]}${request.path}`, request)
        this.preferred = index
        if (answer instanceof Refusal) throw answer
        return answer
      } catch (error) {
        if (error instanceof Refusal) throw error
        const { message, code } = error as NodeJS.ErrnoException
        problems.push(`${addresses[index]} (${code ?? message})`)
      }
    }
    throw new Error(`no Service Center answers: ${problems.sort().join(', ')}`)
  }

  /** Ends the requests under way. A later one connects again. */
  close(): void {
    for (const agent of Object.values(this.agents ?? {})) agent.destroy()
    this.agents = undefined
  }

  private async sendTo<Body>(agents: Agents, url: string, request: Request): Promise<Answer<Body> | Refusal> {
    const [client, agent] = url.startsWith('https:') ? [https, agents.https] : [http, agents.http]
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const headers = { 'content-type': 'application/json', ...request.headers }
      const signal = AbortSignal.timeout(this.options.timeout)
      client
        .request(url, { method: request.method, headers, agent, signal }, resolve)
        .on('error', (error) => reject(signal.aborted ? new Error('timed out') : error))
        .end(request.body && JSON.stringify(request.body))
    })
    const { statusCode = 0, headers } = response
    const body = parseObject(await readText(response))
    if (body && (statusCode === 200 || statusCode === 304)) {
      const revision = headers['x-resource-revision']?.toString()
      return { body: body as Partial<Body>, isUnchanged: statusCode === 304, revision }
    }
    // Without a code it is a proxy or some other server that speaks.
    if (!body?.errorCode || statusCode >= 500) throw new Error(`unusable answer with status ${statusCode}`)
    return new Refusal(String(body.errorCode), [body.errorMessage, body.detail].filter(Boolean).join(': '))
  }
}

async function readText(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response) {
    size += chunk.length
    if (size > maxAnswerBytes) throw new Error('answer too large')
    chunks.push(chunk)
  }
  return Buffer.concat(chunks).toString()
}

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text || '{}')
    return isRecord(value) ? value : undefined
  } catch {
    return undefined
  }
}
