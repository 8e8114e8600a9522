import { formatOffset, pad, type TimeZone } from './time-zone'

/** `wall` is the zone's wall clock, read through the UTC getters; `time` is the instant itself. */
export type DateField = (wall: Date, time: number) => string

/** Makes the field for a letter that is repeated `count` times. */
type Letter = (count: number) => DateField

interface WeekRules {
  firstDay: number
  minimalDays?: number
}

const dayMs = 86_400_000

/** The letters of Java's SimpleDateFormat, but for `S`, which changes within a second. */
export function dateLetters(zone: TimeZone, locale: string, isOnlyField: boolean): Record<string, Letter> {
  const numeric =
    (read: (wall: Date) => number): Letter =>
    (count) =>
    (wall) =>
      pad(read(wall), count)
  const year =
    (read: (wall: Date) => number): Letter =>
    (count) =>
      numeric((wall) => (count === 2 ? read(wall) % 100 : read(wall)))(count)
  const named = (type: Intl.DateTimeFormatPartTypes, options: Intl.DateTimeFormatOptions): DateField => {
    const format = new Intl.DateTimeFormat(locale, { ...options, timeZone: 'UTC', calendar: 'gregory' })
    return (wall) => {
      const name = format.formatToParts(wall).find((part) => part.type === type)?.value ?? ''
      // Chinese and Japanese months are a number and a sign, which Intl gives as two parts.
      return /^\d+$/.test(name) ? wall.toLocaleString(locale, { month: options.month, timeZone: 'UTC' }) : name
    }
  }
  const style = (count: number) => (count < 4 ? 'short' : 'long')
  const month =
    (standsAlone: boolean): Letter =>
    (count) =>
      count < 3
        ? numeric((wall) => wall.getUTCMonth() + 1)(count)
        : named('month', { month: style(count), day: standsAlone ? undefined : 'numeric' })
  const weeks = weekCounter(locale)

  return {
    G: (count) => named('era', { era: style(count) }),
    y: year((wall) => wall.getUTCFullYear()),
    Y: year(weeks.year),
    M: month(isOnlyField),
    L: month(true),
    w: numeric((wall) => weeks.since(wall, weeks.year(wall), 0)),
    W: numeric((wall) => weeks.since(wall, wall.getUTCFullYear(), wall.getUTCMonth())),
    D: numeric((wall) => Math.floor((wall.getTime() - Date.UTC(wall.getUTCFullYear(), 0)) / dayMs) + 1),
    d: numeric((wall) => wall.getUTCDate()),
    F: numeric((wall) => Math.ceil(wall.getUTCDate() / 7)),
    E: (count) => named('weekday', { weekday: style(count) }),
    u: numeric((wall) => wall.getUTCDay() || 7),
    a: () => named('dayPeriod', { hour: 'numeric', hour12: true }),
    H: numeric((wall) => wall.getUTCHours()),
    k: numeric((wall) => wall.getUTCHours() || 24),
    K: numeric((wall) => wall.getUTCHours() % 12),
    h: numeric((wall) => wall.getUTCHours() % 12 || 12),
    m: numeric((wall) => wall.getUTCMinutes()),
    s: numeric((wall) => wall.getUTCSeconds()),
    z: (count) => (_, time) => zone.nameAt(time, style(count)),
    Z: () => (_, time) => formatOffset(zone.offsetAt(time), ''),
    X: (count) => (_, time) => {
      const offset = zone.offsetAt(time)
      return offset === 0 ? 'Z' : formatOffset(offset, count === 1 ? undefined : count === 2 ? '' : ':')
    },
  }
}

function weekCounter(tag: string) {
  const locale: Intl.Locale & { weekInfo?: WeekRules; getWeekInfo?(): WeekRules } = new Intl.Locale(tag)
  // Newer versions of Node have the method, and leave out `minimalDays`.
  const rules = locale.getWeekInfo?.() ?? locale.weekInfo ?? { firstDay: 7 }
  const { firstDay, minimalDays = firstDay === 1 ? 4 : 1 } = rules
  const since = (wall: Date, year: number, month: number) => {
    const inFirstWeek = new Date(Date.UTC(year, month, minimalDays))
    const firstWeek = inFirstWeek.getTime() - ((inFirstWeek.getUTCDay() - firstDay + 7) % 7) * dayMs
    return Math.floor((wall.getTime() - firstWeek) / (7 * dayMs)) + 1
  }
  const year = (wall: Date) => {
    const own = wall.getUTCFullYear()
    return [own + 1, own].find((candidate) => since(wall, candidate, 0) >= 1) ?? own - 1
  }
  return { since, year }
}
