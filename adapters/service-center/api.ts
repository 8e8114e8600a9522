import { type Answer, Cluster, type Request } from './cluster'
import type { ResolvedOptions } from './options'
import { isRefusal, Refusal } from './refusal'

/** Without a pause every look-up would send the wrong password, and the server blocks an account that keeps failing. */
const pauseAfterWrongPassword = 60_000

/** The v4 registry API, with a token where the server wants one. */
export class Api {
  private readonly cluster: Cluster
  private token: Promise<string> | undefined
  private loginAgainAt = Number.POSITIVE_INFINITY

  constructor(private readonly options: ResolvedOptions) {
    this.cluster = new Cluster(options)
  }

  /** `path` is below `/v4/{project}/registry`. */
  async send<Body>(
    method: Request['method'],
    path: string,
    { body, headers }: Pick<Request, 'body' | 'headers'> = {},
  ): Promise<Answer<Body>> {
    const sendWith = (authorization?: string) =>
      this.cluster.send<Body>({
        method,
        path: `/v4/${this.options.project}/registry${path}`,
        body,
        headers: authorization ? { ...headers, authorization } : headers,
      })
    // No login until the server asks for one: a server without `rbac.enable` has no route for it.
    if (performance.now() >= this.loginAgainAt) this.token = undefined
    const { token } = this
    const authorization = await token
    try {
      return await sendWith(authorization)
    } catch (error) {
      if (!(this.options.account && error instanceof Refusal && error.code.startsWith('401'))) throw error
      if (this.token === token || !this.token) this.token = this.logIn()
      return sendWith(await this.token)
    }
  }

  close(): void {
    this.token = undefined
    this.cluster.close()
  }

  private async logIn(): Promise<string> {
    this.loginAgainAt = Number.POSITIVE_INFINITY
    try {
      const request = { method: 'POST', path: '/v4/token', body: this.options.account } as const
      const { body } = await this.cluster.send<{ token: string }>(request)
      return `Bearer ${body.token}`
    } catch (error) {
      this.loginAgainAt = isRefusal(error, 'wrongPassword') ? performance.now() + pauseAfterWrongPassword : 0
      throw error
    }
  }
}

/** A template whose values each stay one path segment or query value. */
export const path = (parts: TemplateStringsArray, ...values: string[]) =>
  String.raw(parts, ...values.map(encodeURIComponent))
