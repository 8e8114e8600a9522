import { Scalar } from './entry'
import type { TypedValues } from './settings'
import { asText, type Snapshot } from './snapshot'

export type Kind = Exclude<keyof TypedValues, 'keysUnder'>

/** With the words that Java's YAML 1.1 takes for booleans. */
const booleans = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }))

/** A leading zero is refused: Java reads 010 as 8. */
const decimal = /^[-+]?(0|[1-9]\d*|[1-9]\d{0,2}(_\d{3})+)(\.\d+)?(e[-+]?\d+)?$/i

/** Reads values by their spelling, so that quotes make no difference. Errors never quote a value. */
export function typedValues(current: () => Snapshot, onRead: (key: string, kind: Kind) => void): TypedValues {
  const refuse = (key: string, problem: string) => current().refuse(key, problem)

  function find(key: string, kind: Kind) {
    onRead(key, kind)
    const found = current().find(key)
    if (found?.missing === undefined) return found?.value
    return refuse(key, `\${${found.missing}} has no value. Set it, or give a default: \${${found.missing}:default}`)
  }

  function text(key: string, kind: Kind) {
    const value = find(key, kind)
    if (value === undefined) return undefined
    return asText(value) ?? refuse(key, 'expected a value or a plain list, got a list that holds something else')
  }

  return {
    text: (key) => text(key, 'text'),
    number(key) {
      const written = text(key, 'number')?.trim()
      if (!written) return undefined
      const number = decimal.test(written) ? Number(written.replaceAll('_', '')) : Number.NaN
      return Number.isFinite(number)
        ? number
        : refuse(key, 'expected a plain number, such as 3000 or 0.5, with no unit')
    },
    boolean(key) {
      const written = text(key, 'boolean')?.trim()
      if (!written) return undefined
      return booleans.get(written.toLowerCase()) ?? refuse(key, 'expected true or false')
    },
    list(key) {
      const value = find(key, 'list')
      if (value === undefined) return undefined
      const items = Array.isArray(value) ? value.filter((item) => item !== null) : undefined
      const texts = items?.map((item) => (item instanceof Scalar ? item.text : refuse(key, 'expected a list of text')))
      return (texts ?? String(asText(value)).split(',')).map((item) => item.trim()).filter(Boolean)
    },
    keysUnder: (prefix) => current().keysUnder(prefix),
  }
}
