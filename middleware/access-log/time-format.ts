import { type DateField, dateLetters } from './date-letters'
import { pad, timeZone } from './time-zone'

type Refuse = (problem: string) => never

const defaultFormat = 'EEE, dd MMM yyyy HH:mm:ss zzz'

/** Requests end in another order than they began, so one remembered second would not do. */
const rememberedSeconds = 64

/** Compiles `FORMAT` or `FORMAT|ZONE|LOCALE`, where an empty part takes its default. */
export function compileTimeFormat(spec: string, refuse: Refuse): (time: number) => string {
  const parts = spec.split('|')
  if (parts.length !== 1 && parts.length !== 3) refuse(`write %{${spec}}t as %{FORMAT}t or %{FORMAT|ZONE|LOCALE}t`)
  const [format, zoneId, tag] = parts
  const locale = tag?.trim() || 'en-US'
  orRefuse(
    () => new Intl.Locale(locale),
    () => refuse(`"${locale}" is not a language tag. Give one such as en-US`),
  )
  const zone = orRefuse(
    () => timeZone(zoneId?.trim() || undefined, locale),
    () => refuse(`"${zoneId}" is not a time zone. Give one such as UTC, GMT+08:00 or Europe/Paris`),
  )

  const tokens = (format || defaultFormat).match(/([a-zA-Z])\1*|''|'(?:[^']|'')+'|[^a-zA-Z']+|'/g) ?? []
  const letters = dateLetters(zone, locale, tokens.length === 1)
  // A number stands for the milliseconds, with that many digits.
  const fields = tokens.map((token): DateField | number => {
    if (token === "'") refuse(`a quote is left open in %{${spec}}t`)
    if (token.startsWith('S')) return token.length
    if (!/^[a-z]/i.test(token)) return literal(token)
    const letter = /^X{4}/.test(token) ? undefined : letters[token.charAt(0)]
    return letter?.(token.length) ?? refuse(`"${token}" means nothing in %{${spec}}t. Put plain text in 'quotes'`)
  })

  const remembered: { second: number; pieces: (string | number)[] }[] = []
  return (time) => {
    const second = Math.floor(time / 1000)
    let known = remembered[second % rememberedSeconds]
    if (known?.second !== second) {
      known = { second, pieces: render(fields, new Date(time + zone.offsetAt(time) * 60_000), time) }
      remembered[second % rememberedSeconds] = known
    }
    let text = ''
    for (const piece of known.pieces) text += typeof piece === 'string' ? piece : pad(time - second * 1000, piece)
    return text
  }
}

function literal(token: string): DateField {
  const text = token.replace(/''?/g, (quotes) => quotes.slice(1))
  return () => text
}

/** Joins all that stays the same for a second. */
function render(fields: readonly (DateField | number)[], wall: Date, time: number): (string | number)[] {
  const pieces: (string | number)[] = []
  let text = ''
  for (const field of fields) {
    if (typeof field === 'number') pieces.push(text, field)
    text = typeof field === 'number' ? '' : text + field(wall, time)
  }
  return [...pieces, text]
}

function orRefuse<T>(make: () => T, refuse: () => never): T {
  try {
    return make()
  } catch {
    return refuse()
  }
}
