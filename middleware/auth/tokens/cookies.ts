import { parseCookie, stringifySetCookie } from 'cookie'
import type { Invocation } from '../../pipeline/invocation'
import { failure } from '../../pipeline/invocation-exception'
import { ConfigError } from '../../support/config-error'
import { checkOptions, is } from '../../support/options'
import type { TokenKind } from './key-ring'
import type { TokenResponse } from './own-tokens'

export interface CookieOptions {
  /** The cookies are `__Host-<name>` and `__Host-<name>-refresh`. @default 'combware' */
  name?: string
  /** `false` lets them travel over plain HTTP, and drops the `__Host-` prefix. @default true */
  secure?: boolean
  /** @default 'lax' */
  sameSite?: 'strict' | 'lax' | 'none'
  /** Origins besides the service's own whose pages may act with the cookies, such as `'https://shop.example'`. */
  origins?: readonly string[]
}

const safeMethods = ['GET', 'HEAD', 'OPTIONS']

const isOrigin = is.rule(
  "an origin such as 'https://shop.example'",
  (value) => typeof value === 'string' && URL.canParse(value) && new URL(value).origin === value,
)

/** Keeps tokens in HttpOnly cookies. Browsers attach those by themselves, so a request must show where it came from. */
export class TokenCookies {
  private readonly names: Record<TokenKind, string>
  private readonly origins: readonly string[]
  private readonly attributes

  constructor(
    options: CookieOptions,
    private readonly maxAgeMs: number,
  ) {
    checkOptions('auth.cookie', options, {
      name: is.rule('letters, digits, - and _', (value) => typeof value === 'string' && /^[\w-]+$/.test(value)),
      secure: is.boolean,
      sameSite: is.oneOf('strict', 'lax', 'none'),
      origins: is.listOf(isOrigin),
    })
    const { name = 'combware', secure = true, sameSite = 'lax', origins = [] } = options
    if (sameSite === 'none' && !secure) throw new ConfigError("auth.cookie: sameSite 'none' needs secure: true")
    const access = secure ? `__Host-${name}` : name
    this.names = { access, refresh: `${access}-refresh` }
    this.origins = origins
    this.attributes = { httpOnly: true, path: '/', secure, sameSite }
  }

  /** Throws `csrf_failed` for a request that could change something and may come from another site. */
  read(invocation: Invocation, kind: TokenKind, changesState: boolean): string | undefined {
    const { method, headers } = invocation
    const token = headers.cookie && parseCookie(headers.cookie)[this.names[kind]]
    if (!token) return undefined
    if (changesState || headers.upgrade || !safeMethods.includes(method)) this.checkOrigin(invocation)
    return token
  }

  holds({ headers }: Invocation, token: string): boolean {
    const jar = parseCookie(headers.cookie ?? '')
    return Object.values(this.names).some((name) => jar[name] === token)
  }

  checkOrigin({ headers, secure }: Invocation): void {
    const { origin, host, 'sec-fetch-site': site } = headers
    if (site === 'same-origin' || (origin !== undefined && this.origins.includes(origin))) return
    // Behind a proxy that ends TLS, the page is https while this connection is not.
    const isOwn = origin === `https://${host}` || (origin === `http://${host}` && !secure)
    if (isOwn && site === undefined) return
    throw failure('csrf_failed', 'the request does not come from a page that may use the login cookie')
  }

  /** The values for `Set-Cookie`. Without tokens, they delete the cookies. */
  write(tokens?: TokenResponse): string[] {
    // The access cookie outlasts its token, so that a page hears `token_expired` and knows to refresh.
    const attributes = { ...this.attributes, maxAge: tokens ? Math.floor(this.maxAgeMs / 1000) : 0 }
    return [
      stringifySetCookie(this.names.access, tokens?.access_token ?? '', attributes),
      stringifySetCookie(this.names.refresh, tokens?.refresh_token ?? '', attributes),
    ]
  }
}
