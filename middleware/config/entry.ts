/** One value, both as YAML types it and as it was spelt: version `1.10` is the number 1.1, but the text `1.10`. */
export class Scalar {
  constructor(
    readonly text: string,
    readonly value: string | number | boolean,
    /** It stays text whatever its placeholders turn out to hold. */
    readonly quoted = false,
  ) {}

  /** For text that came without a type. It becomes a number or a boolean only where no spelling is lost. */
  static infer(text: string): Scalar {
    if (text === 'true' || text === 'false') return new Scalar(text, text === 'true')
    const number = Number(text)
    return new Scalar(text, Number.isFinite(number) && String(number) === text ? number : text)
  }
}

/** Maps occur only inside lists: all others are flattened to dotted keys. */
export type Value = Scalar | null | Value[] | Map<string, Value>

export interface Entry {
  readonly value: Value
  /** Where it was set, such as `microservice.yaml:12`. */
  readonly place: string
}

export type Entries = ReadonlyMap<string, Entry>

/** `cse.` is the old spelling of `servicecomb.`. */
export const canonicalKey = (key: string) => key.replace(/^cse\./, 'servicecomb.')

/** A fresh copy in plain JavaScript values. */
export function toPlain(value: Value): unknown {
  if (value instanceof Scalar) return value.value
  if (value instanceof Map) return Object.fromEntries([...value].map(([name, item]) => [name, toPlain(item)]))
  return value?.map(toPlain) ?? null
}
