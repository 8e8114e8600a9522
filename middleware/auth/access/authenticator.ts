import type { Invocation } from '../../pipeline/invocation'
import type { Subject } from '../../pipeline/subject'
import { type Awaitable, andThen, attempt } from '../../support/awaitable'
import type { BasicLogin } from '../login/basic'
import type { TokenCookies } from '../tokens/cookies'
import type { Tokens } from '../tokens/tokens'
import type { Audit } from './audit'
import { basicChallenge, bearerChallenge, isRefusal, loginNeeded } from './refusals'
import { AuthenticatedSubject, anonymousBecause } from './subjects'

export interface Schemes {
  tokens: Tokens | undefined
  cookies: TokenCookies | undefined
  basic: BasicLogin
  audit: Audit
}

/** Finds out who is calling. It refuses nobody: bad credentials give an anonymous subject that remembers why. */
export class Authenticator {
  private readonly nobody: Subject
  private readonly nobodyWithBasic: Subject

  constructor(private readonly schemes: Schemes) {
    const challenging = (...challenges: string[]) => anonymousBecause(() => loginNeeded(challenges), schemes.audit)
    this.nobody = challenging(bearerChallenge)
    this.nobodyWithBasic = challenging(basicChallenge, ...(schemes.tokens ? [bearerChallenge] : []))
  }

  identify(invocation: Invocation, acceptsBasic: boolean): Awaitable<Subject> {
    return attempt(() => this.subjectOf(invocation, acceptsBasic), this.refused)
  }

  /** Whether the caller offered credentials, good or bad. */
  hasTried(subject: Subject): boolean {
    return subject !== this.nobody && subject !== this.nobodyWithBasic
  }

  /** The access token of a request. One in a cookie counts only for a request that no other site can have caused. */
  tokenOf(invocation: Invocation, changesState = false): string | undefined {
    const { authorization } = invocation.headers
    const sent = authorization ? bearerTokenIn(authorization) : undefined
    return sent ?? offeredToSocket(invocation) ?? this.schemes.cookies?.read(invocation, 'access', changesState)
  }

  private subjectOf(invocation: Invocation, acceptsBasic: boolean): Awaitable<Subject> {
    const { tokens, basic, audit } = this.schemes
    const { authorization = '' } = invocation.headers
    if (acceptsBasic && /^basic /i.test(authorization)) {
      const verified = basic.verify(authorization.slice(6).trim(), invocation.ip)
      return andThen(verified, (user) => new AuthenticatedSubject(user.name, user.rights, audit))
    }
    const token = tokens && this.tokenOf(invocation)
    if (tokens && token !== undefined) return tokens.authenticate(token)
    return acceptsBasic ? this.nobodyWithBasic : this.nobody
  }

  private readonly refused = (error: unknown): Subject => {
    if (isRefusal(error)) return anonymousBecause(() => error, this.schemes.audit)
    throw error
  }
}

/** `Bearer <token>`, or a bare token. Other schemes are the app's business. */
function bearerTokenIn(authorization: string): string | undefined {
  const space = authorization.indexOf(' ')
  if (space < 0) return authorization
  return /^bearer /i.test(authorization) ? authorization.slice(space).trimStart() : undefined
}

/** A browser cannot set a header on a WebSocket, but can offer the subprotocols `['bearer', token]`. */
function offeredToSocket({ headers }: Invocation): string | undefined {
  const offer = headers['sec-websocket-protocol']
  return offer && /(?:^|,) ?bearer ?, ?([\w.-]+)/.exec(offer)?.[1]
}
