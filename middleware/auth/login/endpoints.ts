import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Invocation } from '../../pipeline/invocation'
import { failure } from '../../pipeline/invocation-exception'
import { type Reply, reply } from '../../pipeline/reply'
import { isRecord } from '../../support/options'
import type { Audit } from '../access/audit'
import type { Authenticator } from '../access/authenticator'
import { bearerChallenge, isRefusal, loginNeeded } from '../access/refusals'
import type { TokenCookies } from '../tokens/cookies'
import type { TokenResponse } from '../tokens/own-tokens'
import type { Tokens } from '../tokens/tokens'
import type { PasswordLogin } from './password-login'

export interface EndpointServices {
  passwords: PasswordLogin
  authenticator: Authenticator
  tokens: Tokens
  cookies: TokenCookies | undefined
  audit: Audit
}

export const noStore = { 'Cache-Control': 'no-store' }

/** Login, refresh and logout over HTTP. */
export class Endpoints {
  private lastTurn: Promise<void> | undefined

  constructor(private readonly services: EndpointServices) {}

  async login(invocation: Invocation): Promise<Reply> {
    // One login begins in each turn of the event loop, so that a burst of them lets other requests in between.
    this.lastTurn = this.lastTurn?.then(() => nextTurn()) ?? nextTurn()
    await this.lastTurn
    const { passwords, tokens, cookies } = this.services
    const { origin, 'sec-fetch-site': site } = invocation.headers
    const usesCookies = cookies !== undefined && (origin !== undefined || site !== undefined)
    // Another site must not log a visitor in to an account of its choice.
    if (usesCookies) await this.audited(async () => cookies.checkOrigin(invocation))
    const { username, password } = await fieldsOf(invocation)
    if (typeof username !== 'string' || typeof password !== 'string') {
      throw failure('bad_request', 'send username and password as text, in JSON or a form')
    }
    let revocations = 0
    const beforeLookup = async (name: string) => {
      revocations = await tokens.revocationsOf(name)
    }
    const user = await passwords.verify({ username, password, ip: invocation.ip, beforeLookup }, 'form')
    return this.answer(invocation, await tokens.issue(user, revocations), { inCookies: true, inBody: !usesCookies })
  }

  refresh(invocation: Invocation): Promise<Reply> {
    const { tokens, cookies } = this.services
    return this.audited(async () => {
      const sent = await refreshTokenIn(invocation)
      const token = sent ?? cookies?.read(invocation, 'refresh', true)
      if (token === undefined) throw loginNeeded([bearerChallenge])
      const inBody = sent !== undefined
      return this.answer(invocation, await tokens.refresh(token), { inCookies: !inBody, inBody })
    })
  }

  logout(invocation: Invocation): Promise<Reply> {
    const { tokens, authenticator, cookies } = this.services
    return this.audited(async () => {
      const access = authenticator.tokenOf(invocation, true)
      const token = access ?? (await refreshTokenIn(invocation)) ?? cookies?.read(invocation, 'refresh', true)
      if (token === undefined) throw loginNeeded([bearerChallenge])
      await tokens.logout(token, access === undefined ? 'refresh' : 'access').catch((error) => {
        // A page has no other way to be rid of an HttpOnly cookie whose key is gone.
        if (!isUnauthorized(error) || !cookies?.holds(invocation, token)) throw error
      })
      return reply(204, undefined, { ...noStore, 'Set-Cookie': this.setCookie(invocation) })
    })
  }

  /** Shiro's `logout` filter, which is content when there is no login to end. */
  logoutIfLoggedIn(invocation: Invocation): Promise<Reply> {
    return this.logout(invocation).catch((error) => {
      if (isUnauthorized(error)) return reply(204)
      throw error
    })
  }

  private answer(invocation: Invocation, issued: TokenResponse, where: { inCookies: boolean; inBody: boolean }): Reply {
    const { token_type, expires_in } = issued
    const headers = { ...noStore, 'Set-Cookie': where.inCookies ? this.setCookie(invocation, issued) : undefined }
    return reply(200, where.inBody ? issued : { token_type, expires_in }, headers)
  }

  /** Cookies that earlier middleware has set stay. */
  private setCookie({ res }: Invocation, issued?: TokenResponse): string[] | undefined {
    const ours = this.services.cookies?.write(issued)
    return ours && [res.getHeader('set-cookie') ?? [], ours].flat().map(String)
  }

  private audited<T>(work: () => Promise<T>): Promise<T> {
    return work().catch((error) => {
      if (isRefusal(error)) this.services.audit({ type: 'refused', reason: error.code })
      throw error
    })
  }
}

const isUnauthorized = (error: unknown) => isRefusal(error) && error.status === 401

async function fieldsOf(invocation: Invocation): Promise<Record<string, unknown>> {
  // Strangers reach these routes, and must not get to write uploads to disk through them.
  if (/^\s*multipart\//i.test(invocation.headers['content-type'] ?? '')) {
    throw failure('unsupported_media_type', 'send JSON, or a form as application/x-www-form-urlencoded')
  }
  const body = await invocation.readBody()
  return isRecord(body) ? body : {}
}

async function refreshTokenIn(invocation: Invocation): Promise<string | undefined> {
  const { refresh_token: token } = await fieldsOf(invocation)
  if (token === undefined || typeof token === 'string') return token
  throw failure('bad_request', 'send refresh_token as text')
}
