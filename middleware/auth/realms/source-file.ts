import { isUtf8 } from 'node:buffer'
import { ConfigError } from '../../support/config-error'

export interface SourceLine {
  readonly line: number
  readonly text: string
  /** The bytes are not UTF-8, so `text` has one character for each. */
  readonly otherCodePage: boolean
}

export interface Entry {
  readonly key: string
  readonly value: string
  readonly line: number
}

/** By key, in the order of first appearance. */
export type Entries = Map<string, Entry>

const maxWarnings = 100
const lineEnd = /\r\n?|\n/

/** Where Java's Scanner ends a line. */
export const javaLineEnd = /[\n\r\u0085\u2028\u2029]/

/** A realm's file while it is read. Its messages name lines and never quote values, which may be passwords. */
export class SourceFile {
  readonly #findings: { line: number; message: string }[] = []

  constructor(
    readonly name: string,
    private readonly bytes: Buffer,
  ) {}

  /** Decoded one by one, so that a comment in another code page spoils no other line. */
  lines(): SourceLine[] {
    const allUtf8 = isUtf8(this.bytes)
    const texts = this.bytes.toString(allUtf8 ? 'utf8' : 'latin1').split(lineEnd)
    return texts.map((text, index) => {
      const line = index + 1
      if (allUtf8) return { line, text, otherCodePage: false }
      const bytes = Buffer.from(text, 'latin1')
      return isUtf8(bytes)
        ? { line, text: bytes.toString(), otherCodePage: false }
        : { line, text, otherCodePage: true }
    })
  }

  origin(line: number): string {
    return `${this.name}:${line}`
  }

  error(line: number, message: string): ConfigError {
    return new ConfigError(`${this.origin(line)}: ${message}`)
  }

  warn(line: number, message: string): void {
    this.#findings.push({ line, message })
  }

  /** In the order of the file. */
  warnings(): string[] {
    const findings = this.#findings.toSorted((a, b) => a.line - b.line)
    const listed = findings.slice(0, maxWarnings).map(({ line, message }) => `${this.origin(line)}: ${message}`)
    const rest = findings.length - listed.length
    return rest > 0 ? [...listed, `${this.name}: and ${rest} more warnings`] : listed
  }

  /** A repeated key takes the earlier one's place. */
  put(entries: Entries, entry: Entry): void {
    const earlier = entries.get(entry.key)
    if (earlier) this.warn(entry.line, `this replaces line ${earlier.line}, which has the same key. Remove one of them`)
    entries.set(entry.key, entry)
  }
}
