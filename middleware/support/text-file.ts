import { readFileSync } from 'node:fs'
import { ConfigError } from './config-error'

/** Reads a configuration file as UTF-8 bytes, whether it was saved with a byte-order mark or as UTF-16. */
export function readAsUtf8(path: string): Buffer {
  const bytes = readBytes(path)
  const [first, second, third, fourth] = bytes
  if (first === 0xef && second === 0xbb && third === 0xbf) return bytes.subarray(3)
  if (bytes.length >= 4 && ((third === 0 && fourth === 0) || (first === 0 && second === 0))) {
    throw new ConfigError(`${path}: the file is UTF-32 or is not text. Save it as UTF-8`)
  }
  // Without a mark, the zero half of the first ASCII character gives UTF-16 away.
  if ((first === 0xff && second === 0xfe) || second === 0) return fromUtf16(path, bytes, 'utf-16le')
  if ((first === 0xfe && second === 0xff) || first === 0) return fromUtf16(path, bytes, 'utf-16be')
  return bytes
}

function readBytes(path: string): Buffer {
  try {
    return readFileSync(path)
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException
    const problem =
      code === 'ENOENT' ? `no such file. A relative path starts at ${process.cwd()}` : `cannot be read (${code})`
    throw new ConfigError(`${path}: ${problem}`, { cause })
  }
}

function fromUtf16(path: string, bytes: Buffer, encoding: string): Buffer {
  try {
    return Buffer.from(new TextDecoder(encoding, { fatal: true }).decode(bytes))
  } catch (cause) {
    throw new ConfigError(`${path}: the file starts as UTF-16 but is damaged. Save it as UTF-8`, { cause })
  }
}
