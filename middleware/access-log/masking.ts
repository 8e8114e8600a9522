import { unescape as decode } from 'node:querystring'
import type { AccessLogOptions } from './options'

const masked = '***'

/** A name that holds one of these is a secret's, wherever it appears. */
const secretWords =
  /passw(?:or)?d|passphrase|secret|token|jwt|(?:api|access|private|subscription)[-_.]?key|authorization|credential|signature|assertion|cookie|sess(?:ion|id|\b)|csrf|xsrf|remember[-_]?me|x-cse-context|^__(?:host|secure)-/i
/** Too common in routes, as in `/countries/:code`, to count for path parameters. */
const shortSecretNames = /^(?:code|key|pass|ticket)$|(?:^|[^a-z])(?:auth|otp|pwd|sid|sig)(?:$|[^a-z])/i
const jwtShape = /^eyJ[\w-]+\./

const isParameter = (segment: string) => /[:{*(]/.test(segment)

/** Decides which values stay out of the log. */
export class Masking {
  private readonly names: Set<string>
  private readonly revealed: Set<string>
  /** The segments of each template, with nothing in the place of a parameter. */
  private readonly templates: (string | undefined)[][]

  constructor({ mask = [], reveal = [] }: AccessLogOptions) {
    const lowerCase = (names: readonly string[]) => names.map((name) => name.toLowerCase())
    this.names = new Set(lowerCase(mask).filter((name) => !name.startsWith('/')))
    this.revealed = new Set(lowerCase(reveal))
    this.templates = lowerCase(mask)
      .filter((name) => name.startsWith('/'))
      .map((template) => template.split('/').filter(Boolean))
      .map((segments) => segments.map((segment) => (isParameter(segment) ? undefined : segment)))
  }

  /** Masks the values of one header, cookie or context key. */
  valuesOf(name: string): (value: string) => string {
    if (this.revealed.has(name.toLowerCase())) return (value) => value
    if (this.isSecret(name)) return () => masked
    const holdsUrls = /^(?:referr?er|location|content-location|link|refresh)$/i.test(name)
    return (value) => {
      if (jwtShape.test(value)) return masked
      return holdsUrls || /^(?:https?:)?\//i.test(value) ? this.url(value) : value
    }
  }

  /** Masks the `name=value` pairs of a query, a fragment or a path's matrix parameters. */
  pairs(text: string): string {
    let result = ''
    let copied = 0
    const pair = /(?:^|[?&;#])([^?&;#=]*)=/g
    for (let match = pair.exec(text); match; match = pair.exec(text)) {
      const start = pair.lastIndex
      const next = text.indexOf('&', start)
      const end = next < 0 ? text.length : next
      if (end === start || !this.hides(match[1] as string, text.slice(start, end))) continue
      result += text.slice(copied, start) + masked
      copied = pair.lastIndex = end
    }
    return result + text.slice(copied)
  }

  /** `route` is the pattern that matched, which names the path's parameters. */
  path(path: string, route?: string): string {
    if (!path.startsWith('/')) {
      const [, scheme, host, rest] = /^([a-z][\w+.-]*:\/\/)([^/]*)(.*)$/is.exec(path) ?? []
      if (host !== undefined) return scheme + host.replace(/^.*@/s, `${masked}@`) + (rest && this.path(rest, route))
    }
    const named = route !== undefined && this.mayNameSecret(route) ? this.byRoute(path, route) : path
    const shown = this.byTemplates(path, named, () => masked)
    return shown.includes('=') ? this.pairs(shown) : shown
  }

  /** The hosts report a mount point with its parameters filled in. */
  route(route: string): string {
    return this.byTemplates(route, route, (segment) => (/^[:{*]/.test(segment) ? segment : masked))
  }

  /** Replaces the segments of `shown` at which `path` has a template's parameter. */
  private byTemplates(path: string, shown: string, replace: (segment: string) => string): string {
    if (this.templates.length === 0) return shown
    const segments = path.split('/')
    const secret = new Set(this.templates.flatMap((template) => parametersIn(segments, template)))
    return shown
      .split('/')
      .map((segment, at) => (secret.has(at) ? replace(segment) : segment))
      .join('/')
  }

  private url(url: string): string {
    const end = url.search(/[?#]/)
    return end < 0 ? this.path(url) : this.path(url.slice(0, end)) + this.pairs(url.slice(end))
  }

  private hides(sentName: string, value: string): boolean {
    const name = sentName.includes('%') ? decode(sentName) : sentName
    if (this.isSecret(name)) return true
    if (jwtShape.test(value)) return !this.revealed.has(name.toLowerCase())
    // A URL within the value, as in `?next=%2Fin%3Ftoken%3D…`. Only up to the next pair, to keep the work linear.
    const own = value.slice(0, value.search(/[?;#]|$/))
    if (!/%3d/i.test(own)) return false
    return decode(own)
      .split(/[?&;#]/)
      .some((inner) => inner.includes('=') && this.isSecret(inner.slice(0, inner.indexOf('='))))
  }

  private isSecret(name: string, shortNamesCount = true): boolean {
    if (this.names.size + this.revealed.size > 0) {
      const key = name.toLowerCase()
      // `user[pin]` and `pin[]` are forms of `pin`.
      if (this.names.has(key) || key.split(/[[\].]/).some((part) => this.names.has(part))) return true
      if (this.revealed.has(key)) return false
    }
    return secretWords.test(name) || (shortNamesCount && shortSecretNames.test(name))
  }

  private mayNameSecret(route: string): boolean {
    return this.names.size > 0 || secretWords.test(route)
  }

  private byRoute(path: string, route: string): string {
    const namesSecret = (part: string) =>
      part.match(/(?<=[:{*])[\w$]+|(?<=\{)[\w$-]+(?=\})/g)?.some((name) => this.isSecret(name, false))
    if (!namesSecret(route)) return path
    const parts = route.replace(/\/$/, '').split('/')
    const segments = path.split('/')
    const linesUp = !/[*?(]|\{\//.test(route) && parts.length === segments.length - (path.endsWith('/') ? 1 : 0)
    // Past a wildcard or an optional part, any segment may be the secret.
    const from = parts.findIndex(isParameter)
    const hides = (at: number) => (linesUp ? namesSecret(parts[at] ?? '') : at >= from)
    return segments.map((segment, at) => (segment && hides(at) ? masked : segment)).join('/')
  }
}

/** The positions of a template's parameters, wherever it occurs, so that it holds below any mount point. */
function parametersIn(segments: readonly string[], template: readonly (string | undefined)[]): number[] {
  const places = [...segments.keys()].filter((at) => segments[at])
  const texts = segments.filter(Boolean).map((text) => (text.includes('%') ? decode(text) : text).toLowerCase())
  const found: number[] = []
  for (let start = 0; start + template.length <= texts.length; start++) {
    if (template.some((literal, at) => literal !== undefined && literal !== texts[start + at])) continue
    for (const [at, literal] of template.entries()) if (literal === undefined) found.push(places[start + at] as number)
  }
  return found
}
