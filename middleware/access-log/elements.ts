import { parse as parseCookies } from 'cookie'
import type { HeaderValue, LogEntry } from './entry'
import type { Masking } from './masking'
import { compileTimeFormat } from './time-format'

export type Printer = (entry: LogEntry) => string

/** What an element is compiled with. */
export interface ElementContext {
  readonly masking: Masking
  /** Escapes for the element's place in the line. */
  escape(text: string): string
  refuse(problem: string): never
}

type Reader = (entry: LogEntry) => string | undefined
type Element = (context: ElementContext, argument: string) => Printer

/** An element that shows text from outside. */
const text =
  (compile: (masking: Masking, argument: string) => Reader): Element =>
  (context, argument) => {
    const read = compile(context.masking, argument)
    return (entry) => {
      const value = read(entry)
      return value ? context.escape(value) : '-'
    }
  }

export const pathOf = (entry: LogEntry, masking: Masking) => masking.path(entry.path, entry.route)
export const queryOf = (entry: LogEntry, masking: Masking) => entry.query && masking.pairs(entry.query)
export const routeOf = ({ route }: LogEntry, masking: Masking) =>
  route === undefined ? 'unmatched' : masking.route(route)

/** Reads the first value that goes by a name, masked. */
function namedValue(masking: Masking, name: string, read: (entry: LogEntry) => HeaderValue): Reader {
  const mask = masking.valuesOf(name)
  return (entry) => {
    const found = read(entry)
    const value = Array.isArray(found) ? found[0] : found
    // Anything else is a member of Object.prototype.
    return typeof value === 'string' || typeof value === 'number' ? mask(String(value)) : undefined
  }
}

export function header(side: 'requestHeader' | 'responseHeader', masking: Masking, name: string): Reader {
  const key = name.toLowerCase()
  return namedValue(masking, name, (entry) => entry[side](key))
}

const protocolOf = (entry: LogEntry) => `HTTP/${entry.httpVersion}`
const method = text(() => (entry) => entry.method)
const path = text((masking) => (entry) => pathOf(entry, masking))
const query = text((masking) => (entry) => queryOf(entry, masking))
const status: Element = () => (entry) => (entry.aborted ? '-' : String(entry.status))
const time: Element = ({ refuse }, spec) => {
  const format = compileTimeFormat(spec, refuse)
  return (entry) => format(entry.time)
}

/** The elements that stand alone, by their text. */
export const plainElements: Record<string, Element> = {
  '%m': method,
  'cs-method': method,
  '%s': status,
  'sc-status': status,
  '%>s': status,
  '%D': () => (entry) => String(Math.floor(entry.durationMs)),
  '%T': () => (entry) => String(Math.floor(entry.durationMs / 1000)),
  '%h': text(() => (entry) => entry.host),
  '%v': text(() => (entry) => entry.localAddress),
  '%p': () => (entry) => String(entry.localPort ?? '-'),
  '%B': () => (entry) => String(entry.bodyBytes),
  '%b': () => (entry) => String(entry.bodyBytes || '-'),
  '%r': (context) => {
    const [printMethod, printPath] = [method(context, ''), path(context, '')]
    return (entry) => `"${printMethod(entry)} ${printPath(entry)} ${protocolOf(entry)}"`
  },
  '%U': path,
  'cs-uri-stem': path,
  '%q': query,
  'cs-uri-query': query,
  'cs-uri': text((masking) => (entry) => pathOf(entry, masking) + (entry.query && `?${queryOf(entry, masking)}`)),
  '%H': () => protocolOf,
  '%t': time,
  '%u': text(() => (entry) => entry.principal),
  '%R': text((masking) => (entry) => routeOf(entry, masking)),
  '%SCB-traceId': text(() => (entry) => entry.traceId),
  '%SCB-transport': () => () => 'rest',
}

/** The elements of the form `%{argument}suffix`, by their suffix. */
export const argumentElements: Record<string, Element> = {
  t: time,
  i: text((masking, name) => header('requestHeader', masking, name)),
  o: text((masking, name) => header('responseHeader', masking, name)),
  C: text((masking, name) =>
    namedValue(masking, name, (entry) => parseCookies(String(entry.requestHeader('cookie') ?? ''))[name]),
  ),
  'SCB-ctx': text((masking, key) => namedValue(masking, key, (entry) => entry.context?.[key])),
}
