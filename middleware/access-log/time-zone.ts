export interface TimeZone {
  /** Minutes ahead of UTC. */
  offsetAt(time: number): number
  nameAt(time: number, style: 'short' | 'long'): string
}

export const pad = (value: number, digits: number) => String(value).padStart(digits, '0')

/** An offset as `+08`, `+0800` or `+08:00`. */
export function formatOffset(offset: number, beforeMinutes?: '' | ':'): string {
  const hours = (offset < 0 ? '-' : '+') + pad(Math.floor(Math.abs(offset) / 60), 2)
  return beforeMinutes === undefined ? hours : hours + beforeMinutes + pad(Math.abs(offset) % 60, 2)
}

/** Takes a Java zone id, or nothing for the system's zone. Throws a RangeError for an unknown one. */
export function timeZone(id: string | undefined, locale: string): TimeZone {
  const fixed = offsetIn(id ?? '')
  if (fixed !== undefined) return { offsetAt: () => fixed, nameAt: () => `GMT${formatOffset(fixed, ':')}` }
  const offsetName = zoneNamer(id, 'en-US', 'longOffset')
  const names = { short: zoneNamer(id, locale, 'short'), long: zoneNamer(id, locale, 'long') }
  return {
    offsetAt: (time) => offsetIn(offsetName(time)) ?? 0,
    nameAt(time, style) {
      // Intl takes GMT for another name of UTC, which HTTP dates do not.
      if (id === 'GMT' && style === 'short') return id
      const name = names[style](time)
      const offset = offsetIn(name)
      return offset === undefined ? name : `GMT${formatOffset(offset, ':')}`
    },
  }
}

function offsetIn(name: string): number | undefined {
  const [, sign, hours, minutes = 0] = /^(?:GMT|UTC)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?$/.exec(name) ?? []
  return sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) : undefined
}

function zoneNamer(timeZone: string | undefined, locale: string, timeZoneName: 'short' | 'long' | 'longOffset') {
  const format = new Intl.DateTimeFormat(locale, { timeZone, timeZoneName })
  return (time: number) => format.formatToParts(time).find(({ type }) => type === 'timeZoneName')?.value ?? ''
}
